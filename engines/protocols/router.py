"""One vertex of a distributed protocol: events go in, and messages for its neighbours come out.

A router does no I/O, and reads only its own state and its events. A transport must:

- Tell both ends of a link when the link changes. Each end must be told before it gets any message that the other
  end has sent since. For routes, both must be told before any message that the change has caused is delivered.
- Deliver each message once, in any order, unless its link goes down first.
- Meet the needs that each protocol's module states: for routes the network must be at rest between changes, and
  the tree needs synchronous rounds.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

Vertex: TypeAlias = Hashable


class Message:
    __slots__ = ()
    background: ClassVar[bool] = False  # whether the next update may come while this message is in flight

    @property
    def units(self) -> int:
        """The number of constant-size messages that this message counts as."""
        return 1


@dataclass(slots=True)
class Link(Message):
    """An event from the transport, which no router sends: the link's new weight, or None if the link is down."""

    weight: int | None


# A message, with the neighbour that sent it or that is to receive it.
Letter: TypeAlias = tuple[Vertex, Message]


class Router(ABC):
    @abstractmethod
    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        """Handle the events of one moment, or of one round if synchronous, and return the messages to send."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The size of the router's state, in records of constant size."""

    @property
    def busy(self) -> bool:
        """Whether to call `handle` in the next round even if nothing arrives."""
        return False

    @property
    def urgent(self) -> bool:
        """Whether the router has unfinished work that the next update must wait for."""
        return False
