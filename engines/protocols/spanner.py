"""Elkin's distributed spanner (Sections 5 to 9) as one machine: static, incremental, asynchronous and fully dynamic.

The ends of a link that is not scanned yet tell each other their labels, and the one with the lesser scans it.
Links may reorder, and may come and go at any time. Each weight class is a spanner of its own.

Departures from the paper, beside the corrections in `docs/protocols.md`:

- A label is sent when it changes, not in every round, so no vertex waits for another and a network at rest is silent.
- CRASH is a label with the link's next *generation*, and messages of older ones are ignored. Within one, labels
  only grow, so the two ends never both scan the link.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pathwatch.engines.protocols.router import Letter, Link, Message, Router, Vertex


class Label(NamedTuple):
    level: int
    base: int
    ttl: int  # how much farther it may spread. It is *selected* if that is above 0.


@dataclass(slots=True)
class Offer(Message):
    generation: int
    label: Label
    identifier: int


@dataclass(slots=True)
class Scanned(Message):
    generation: int
    level: int  # of the receiver's label that it was scanned under
    kept: bool


class Role(enum.Enum):
    UNSCANNED = enum.auto()
    PEER = enum.auto()  # the other end has scanned it
    TREE = enum.auto()
    CROSSING = enum.auto()  # in a queue of M, whose first is the cross edge
    INNER = enum.auto()


@dataclass
class Port:
    """A vertex's end of a link."""

    generation: int = 0
    role: Role = Role.UNSCANNED
    kept: bool = False
    heard: tuple[Label, int] | None = None  # the other end's greatest label, and its identifier
    told: Label | None = None
    level: int = 0  # of our label that the scan rests on


class ClassRouter:
    """A vertex within one weight class."""

    def __init__(self, identifier: int, radius: int) -> None:
        self.ports: dict[Vertex, Port] = {}
        self.labels = [Label(0, identifier, radius)]  # A, from the least
        self.hard_crashes = self.replacements = 0
        self._identifier = identifier
        self._queues: dict[int, dict[Vertex, None]] = {}  # M

    def link(self, neighbour: Vertex, up: bool) -> None:
        if neighbour in self.ports:
            self._unscan(neighbour, self.ports.pop(neighbour))
        if up:
            self.ports[neighbour] = Port()

    def receive(self, sender: Vertex, message: Offer | Scanned) -> None:
        if message.generation > self.ports[sender].generation:
            self._crash_virtually(sender, message.generation)
        port = self.ports[sender]
        if message.generation < port.generation:
            return
        if isinstance(message, Scanned):
            port.role, port.level, port.kept = Role.PEER, message.level, port.kept or message.kept
        elif port.role is Role.UNSCANNED and (port.heard is None or port.heard[0] < message.label):
            port.heard = message.label, message.identifier

    def _crash_virtually(self, neighbour: Vertex, generation: int) -> None:
        port, self.ports[neighbour] = self.ports[neighbour], Port(generation)
        self._unscan(neighbour, port)

    def _unscan(self, neighbour: Vertex, port: Port) -> None:
        """Algorithm 7. A cross edge is replaced in `respond`, when all that crashed with it has left its queue."""
        if port.role is Role.CROSSING and port.heard:
            base = port.heard[0].base
            del self._queues[base][neighbour]
            if not self._queues[base]:
                del self._queues[base]
        elif port.role is Role.TREE and port.level <= self.labels[-1].level:
            self._lose(port.level)

    def _lose(self, level: int) -> None:
        """Algorithms 9 and 10."""
        self.hard_crashes += 1
        self.labels = [label for label in self.labels if label.level < level]
        left = self.labels[-1].level
        for neighbour, port in list(self.ports.items()):
            if port.role is Role.UNSCANNED:
                void = port.told is not None and port.told.level >= level
            else:
                void = port.level >= (level if port.role in (Role.PEER, Role.TREE) else left)
            if void:
                self._crash_virtually(neighbour, port.generation + 1)

    def respond(self) -> list[Letter]:
        """The scan loop of Algorithm 5, with Algorithm 8 before it."""
        sent: list[Letter] = []
        for queue in self._queues.values():
            if not self.ports[first := next(iter(queue))].kept:
                self.replacements += 1
                sent.append(self._announce(first, kept=True))
        waiting = [(at, port) for at, port in self.ports.items() if port.role is Role.UNSCANNED]
        # Any order will do. The least come first, as taking a label would leave the lesser ones to their other ends.
        for heard, neighbour in sorted(((port.heard, at) for at, port in waiting if port.heard), key=lambda it: it[0]):
            if heard > (self.labels[-1], self._identifier):
                sent.append(self._scan(neighbour, heard[0]))
        for neighbour, port in waiting:
            if port.role is Role.UNSCANNED and port.told != self.labels[-1]:
                port.told = self.labels[-1]
                sent.append((neighbour, Offer(port.generation, port.told, self._identifier)))
        return sent

    def _scan(self, neighbour: Vertex, label: Label) -> Letter:
        port = self.ports[neighbour]
        if any(label.base == own.base for own in self.labels):
            port.role, kept = Role.INNER, False
        elif label.ttl:
            port.role, kept = Role.TREE, True
            self.labels.append(Label(label.level + 1, label.base, label.ttl - 1))
        else:
            port.role, kept = Role.CROSSING, label.base not in self._queues
            self._queues.setdefault(label.base, {})[neighbour] = None
        port.level = self.labels[-1].level
        return self._announce(neighbour, kept)

    def _announce(self, neighbour: Vertex, kept: bool) -> Letter:
        port = self.ports[neighbour]
        assert port.heard is not None
        port.kept = kept
        return neighbour, Scanned(port.generation, port.heard[0].level, kept)


class SpannerRouter(Router):
    """A link's weight is the number of its class. To change class, it must go down and come up."""

    def __init__(self, identifier: int, radius: int) -> None:
        self.classes: dict[int, ClassRouter] = {}
        self._class_of: dict[Vertex, ClassRouter] = {}
        self._drawn = identifier, radius

    @property
    def size(self) -> int:
        return sum(len(part.ports) + len(part.labels) for part in self.classes.values())

    def kept(self) -> list[Vertex]:
        """The neighbours whose links it knows to be in the spanner."""
        return [at for part in self.classes.values() for at, port in part.ports.items() if port.kept]

    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        for sender, message in events:
            if isinstance(message, Offer | Scanned):
                self._class_of[sender].receive(sender, message)
            elif isinstance(message, Link) and message.weight is None:
                self._class_of.pop(sender).link(sender, up=False)
            elif isinstance(message, Link) and message.weight is not None:
                self._class_of[sender] = self.classes.setdefault(message.weight, ClassRouter(*self._drawn))
                self._class_of[sender].link(sender, up=True)
        self.classes = {number: part for number, part in self.classes.items() if part.ports}
        return [letter for part in self.classes.values() for letter in part.respond()]
