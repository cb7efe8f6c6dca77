"""Elkin's distributed spanner (Sections 5 to 9) as one state machine for all its settings.

The settings are static, incremental, asynchronous and fully dynamic. The ends of a link that is not scanned yet tell
each other their labels, and the end with the lesser label scans the link. Links may reorder messages, and may come
and go at any time. Each weight class is a spanner of its own.

Departures from the paper, beside the corrections in `docs/protocols.md`:

- A label is sent when it changes, not in every round, so no vertex waits for another and a network at rest is silent.
- There is no CRASH message. A vertex sends its label with the link's next *generation* number instead, and messages
  of older generations are ignored. Within a generation labels only grow, so the two ends never both scan the link.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pathwatch.engines.protocols.router import Letter, Link, Message, Router, Vertex


class Label(NamedTuple):
    level: int
    base: int
    ttl: int  # how many more hops the label may spread. The paper calls it *selected* while this is above 0.


@dataclass(slots=True)
class Offer(Message):
    generation: int
    label: Label
    identifier: int


@dataclass(slots=True)
class Scanned(Message):
    generation: int
    level: int  # of the receiver's label that the link was scanned under
    kept: bool


class Role(enum.Enum):
    UNSCANNED = enum.auto()
    PEER = enum.auto()  # the other end has scanned the link
    TREE = enum.auto()
    CROSSING = enum.auto()  # in one of the queues of the table M; the first link of a queue is the cross edge
    INNER = enum.auto()


@dataclass
class Port:
    """A vertex's end of a link."""

    generation: int = 0
    role: Role = Role.UNSCANNED
    kept: bool = False
    received: tuple[Label, int] | None = None  # the other end's greatest label, and its identifier
    sent_label: Label | None = None  # the label that we last sent to the other end
    level: int = 0  # of our label that the scan depends on


class ClassRouter:
    """A vertex within one weight class."""

    def __init__(self, identifier: int, radius: int) -> None:
        self.ports: dict[Vertex, Port] = {}
        self.labels = [Label(0, identifier, radius)]  # the paper's table A, in ascending order
        self.hard_crashes = self.replacements = 0
        self._identifier = identifier
        self._queues: dict[int, dict[Vertex, None]] = {}  # the paper's table M: per cluster, the links to it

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
        elif port.role is Role.UNSCANNED and (port.received is None or port.received[0] < message.label):
            port.received = message.label, message.identifier

    def _crash_virtually(self, neighbour: Vertex, generation: int) -> None:
        port, self.ports[neighbour] = self.ports[neighbour], Port(generation)
        self._unscan(neighbour, port)

    def _unscan(self, neighbour: Vertex, port: Port) -> None:
        """Algorithm 7. A cross edge is replaced in `respond`, once all crashed links have left its queue."""
        if port.role is Role.CROSSING and port.received:
            base = port.received[0].base
            del self._queues[base][neighbour]
            if not self._queues[base]:
                del self._queues[base]
        elif port.role is Role.TREE and port.level <= self.labels[-1].level:
            self._lose_labels(port.level)

    def _lose_labels(self, level: int) -> None:
        """Algorithms 9 and 10: drop the labels from this level up, and undo the scans that depended on them."""
        self.hard_crashes += 1
        self.labels = [label for label in self.labels if label.level < level]
        highest_kept = self.labels[-1].level
        for neighbour, port in list(self.ports.items()):
            if port.role is Role.UNSCANNED:
                outdated = port.sent_label is not None and port.sent_label.level >= level
            else:
                outdated = port.level >= (level if port.role in (Role.PEER, Role.TREE) else highest_kept)
            if outdated:
                self._crash_virtually(neighbour, port.generation + 1)

    def respond(self) -> list[Letter]:
        """The scan loop of Algorithm 5, with Algorithm 8 before it."""
        sent: list[Letter] = []
        for queue in self._queues.values():
            if not self.ports[first := next(iter(queue))].kept:
                self.replacements += 1
                sent.append(self._announce(first, kept=True))
        waiting = [(at, port) for at, port in self.ports.items() if port.role is Role.UNSCANNED]
        # Any order is correct. Lesser labels come first: once we take a greater one, their senders would have to scan.
        offers = [(port.received, at) for at, port in waiting if port.received]
        for received, neighbour in sorted(offers, key=lambda offer: offer[0]):
            if received > (self.labels[-1], self._identifier):
                sent.append(self._scan(neighbour, received[0]))
        for neighbour, port in waiting:
            if port.role is Role.UNSCANNED and port.sent_label != self.labels[-1]:
                port.sent_label = self.labels[-1]
                sent.append((neighbour, Offer(port.generation, port.sent_label, self._identifier)))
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
        assert port.received is not None
        port.kept = kept
        return neighbour, Scanned(port.generation, port.received[0].level, kept)


class SpannerRouter(Router):
    """A link's weight is the number of its class. To change class, a link must go down and come up again."""

    def __init__(self, identifier: int, radius: int) -> None:
        self.classes: dict[int, ClassRouter] = {}
        self._class_of: dict[Vertex, ClassRouter] = {}
        self._drawn = identifier, radius  # drawn at random by the caller, and used in every class

    @property
    def size(self) -> int:
        return sum(len(router.ports) + len(router.labels) for router in self.classes.values())

    def kept(self) -> list[Vertex]:
        """The neighbours whose links this router knows to be in the spanner."""
        return [at for router in self.classes.values() for at, port in router.ports.items() if port.kept]

    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        for sender, message in events:
            if isinstance(message, Offer | Scanned):
                self._class_of[sender].receive(sender, message)
            elif isinstance(message, Link) and message.weight is None:
                self._class_of.pop(sender).link(sender, up=False)
            elif isinstance(message, Link) and message.weight is not None:
                self._class_of[sender] = self.classes.setdefault(message.weight, ClassRouter(*self._drawn))
                self._class_of[sender].link(sender, up=True)
        self.classes = {number: router for number, router in self.classes.items() if router.ports}
        return [letter for router in self.classes.values() for letter in router.respond()]
