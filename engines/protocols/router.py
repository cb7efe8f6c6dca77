"""One vertex of a distributed protocol: events go in, and messages for its neighbours come out.

A router does no I/O, and reads only its own state and its events. A transport must:

- Tell both ends of a link when it changes, each before any message that the other has sent since. For routes,
  both before any message at all that the change has caused.
- Deliver each message once, in any order, unless its link goes down first.
- Keep what the protocol's own module asks: routes must be at rest between changes, and the tree needs rounds.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

Vertex: TypeAlias = Hashable


class Message:
    __slots__ = ()
    background: ClassVar[bool] = False  # whether the next update may come while it travels

    @property
    def units(self) -> int:
        """How many messages of constant size it counts for."""
        return 1


@dataclass(slots=True)
class Link(Message):
    """Not sent, but told by the transport: the link to this neighbour has this weight now, or with None is down."""

    weight: int | None


# A neighbour, and what came from it or goes to it.
Letter: TypeAlias = tuple[Vertex, Message]


class Router(ABC):
    @abstractmethod
    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        """Take all that has arrived at one moment, which in a synchronous network is a round."""

    @property
    @abstractmethod
    def size(self) -> int:
        """Its state, in records of constant size."""

    @property
    def busy(self) -> bool:
        """Whether to call `handle` in the next round even if nothing arrives."""
        return False

    @property
    def urgent(self) -> bool:
        """Whether what it is busy with must be done before the next update."""
        return False
