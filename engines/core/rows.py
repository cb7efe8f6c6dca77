"""Updates, and the three shapes of change. The same classes serve Python and the changes topic.

`old` and `new` are None where the row was, or now is, unreachable or absent.
"""

from collections.abc import Hashable
from typing import Any, Generic, Literal, TypeAlias, TypeVar

import msgspec

V = TypeVar("V")

# Set an edge (None removes it), set an edge to 1, or remove a vertex.
Update: TypeAlias = tuple[Hashable, Hashable, float | None] | tuple[Hashable, Hashable] | tuple[Hashable]

Shape: TypeAlias = Literal["tree", "routes", "edges"]


class TreeChange(msgspec.Struct, Generic[V], frozen=True, gc=False):
    """A vertex's distance from its nearest `root`. `via` is its neighbour toward that root."""

    vertex: V
    old: float | None
    new: float | None
    via: V | None
    root: V | None


class RouteChange(msgspec.Struct, Generic[V], frozen=True, gc=False):
    """The distance from `source` to `target`. `via` is the next hop."""

    source: V
    target: V
    old: float | None
    new: float | None
    via: V | None


class EdgeChange(msgspec.Struct, Generic[V], frozen=True, gc=False):
    """The weight of an edge of a graph or a spanner. An undirected edge has its ends sorted as text."""

    source: V
    target: V
    old: float | None
    new: float | None


Change: TypeAlias = TreeChange[Any] | RouteChange[Any] | EdgeChange[Any]
