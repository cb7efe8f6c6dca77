"""The messages of the distributed lazy tree, each a few numbers, and the queues that send one per link and round."""

from dataclasses import dataclass
from typing import ClassVar

from pathwatch.engines.protocols.router import Letter, Message, Vertex

Errand = tuple[Vertex, float]  # who began a search or a flood, and in which round


@dataclass(slots=True)
class Level(Message):
    """In the Even-Shiloach tree."""

    hops: float


@dataclass(slots=True)
class InLayer(Message):
    layer: int
    phase: int  # the number of the wave that began it


@dataclass(slots=True)
class Wave(InLayer):
    """A breadth-first search from the root, which begins a phase in this layer and all below."""

    hops: int
    deleting: bool


@dataclass(slots=True)
class Greeting(InLayer):
    """Over a new link."""

    hops: float


class Join(Greeting):
    """Among newly connected vertices."""


@dataclass(slots=True)
class Alarm(InLayer):
    """A flood that asks the root for a new phase."""

    errand: Errand
    hops: int
    lost: bool  # whether an orphan found no way up
    turn: bool  # whether the kind of update has turned


@dataclass(slots=True)
class Search(InLayer):
    errand: Errand
    hops: int
    below: float  # the orphan's level


@dataclass(slots=True)
class Found(InLayer):
    errand: Errand
    hops: int


@dataclass(slots=True)
class Broken(InLayer):
    errand: Errand


@dataclass(slots=True)
class Count(InLayer):
    """Updates that may have added to the error, on their way to the root."""

    background: ClassVar[bool] = True
    errand: Errand | None  # the artificial edge that it is on
    updates: int


class Outbox:
    def __init__(self) -> None:
        self.queues: dict[Vertex, dict[object, Message]] = {}

    def __len__(self) -> int:
        return sum(map(len, self.queues.values()))

    def put(self, neighbour: Vertex, message: Message) -> None:
        """It takes the place of a waiting message about the same thing. Counts add up."""
        queue = self.queues.setdefault(neighbour, {})
        key = type(message), getattr(message, "layer", None), getattr(message, "errand", None)
        if isinstance(message, Count) and isinstance(waiting := queue.get(key), Count):
            message = Count(message.layer, message.phase, message.errand, message.updates + waiting.updates)
        queue[key] = message

    def take(self) -> list[Letter]:
        sent = [(neighbour, queue.pop(next(iter(queue)))) for neighbour, queue in self.queues.items()]
        self.queues = {neighbour: queue for neighbour, queue in self.queues.items() if queue}
        return sent
