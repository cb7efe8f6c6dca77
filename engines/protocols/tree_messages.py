"""The distributed lazy tree's messages, each of a few numbers, and the outbox that sends one per link and round."""

from dataclasses import dataclass
from typing import ClassVar

from pathwatch.engines.protocols.router import Letter, Message, Vertex

RequestId = tuple[Vertex, float]  # identifies a search or an alarm: who started it, and in which round


@dataclass(slots=True)
class Level(Message):
    """The sender's level in the Even-Shiloach tree."""

    hops: float


@dataclass(slots=True)
class LayerMessage(Message):
    layer: int
    phase: int  # the number of the wave that began the sender's phase


@dataclass(slots=True)
class Wave(LayerMessage):
    """A breadth-first search from the root, which begins a phase in this layer and all below."""

    hops: int
    deleting: bool


@dataclass(slots=True)
class Greeting(LayerMessage):
    """The sender's level in a layer, sent over a new link."""

    hops: float


class Join(Greeting):
    """A greeting that newly connected vertices pass on to each other."""


@dataclass(slots=True)
class Alarm(LayerMessage):
    """A flood that asks the root for a new phase."""

    request: RequestId
    hops: int
    orphan_lost: bool  # whether an orphan found no new parent
    kind_switched: bool  # whether the updates have switched between insertions and deletions


@dataclass(slots=True)
class Search(LayerMessage):
    """An orphan's search for a vertex that is nearer the root."""

    request: RequestId
    hops: int
    orphan_hops: float  # the orphan's level


@dataclass(slots=True)
class Found(LayerMessage):
    """The answer to a search, on its way back to the orphan."""

    request: RequestId
    hops: int
    end_hops: float  # the level of the vertex that has answered


@dataclass(slots=True)
class Report(LayerMessage):
    """A report to the root of how many updates may have added to the error."""

    background: ClassVar[bool] = True
    updates: int


class Outbox:
    def __init__(self) -> None:
        self.queues: dict[Vertex, dict[object, Message]] = {}

    def __len__(self) -> int:
        return sum(map(len, self.queues.values()))

    def put(self, neighbour: Vertex, message: Message) -> None:
        """Queue a message. It replaces a waiting one of the same type, layer and request, but reports add up."""
        queue = self.queues.setdefault(neighbour, {})
        key = type(message), getattr(message, "layer", None), getattr(message, "request", None)
        if isinstance(message, Report) and isinstance(waiting := queue.get(key), Report):
            message = Report(message.layer, message.phase, message.updates + waiting.updates)
        queue[key] = message

    def take(self) -> list[Letter]:
        sent = [(neighbour, queue.pop(next(iter(queue)))) for neighbour, queue in self.queues.items()]
        self.queues = {neighbour: queue for neighbour, queue in self.queues.items() if queue}
        return sent
