"""The table of ops: how each kind of update is read, and what it does to a graph's limits.

The graph itself applies the first seven. An `OpState` in `stream/shard` takes each of the others out of a batch.
"""

from dataclasses import dataclass, field
from typing import Literal

import msgspec

from pathwatch.engines.core.links import CLOSED, one_way_updates


@dataclass(frozen=True, eq=False)
class Op:
    code: int  # its index in OPS, which identifies it in a batch; never stored
    name: str  # the `op` of a message. Two ops share a name if one of them has a link and the other has none
    fields: dict[str, str] = field(repr=False)  # per column of a batch, the field of a message that fills it
    edge: Literal["sets", "deletes"] | None = None  # what it does to the edge between its source and its target
    view_kind: str | None = None  # for an op on a view: the kind of view that takes it
    view_option: str | None = None  # for an op on a view: the list option that it edits
    insert_only: bool = False  # whether a graph with a single-pass spanner takes it

    def __post_init__(self) -> None:
        if not self.fields.keys() <= {"source", "target", "link"}:
            raise ValueError(f"the op {self.name} fills a column that a batch does not have")


_ENDS = {"source": "source", "target": "target"}

OPS = (
    SET := Op(0, "set", _ENDS, edge="sets", insert_only=True),
    DELETE := Op(1, "delete", _ENDS, edge="deletes"),
    DELETE_VERTEX := Op(2, "delete_vertex", {"source": "vertex"}),
    SET_LINK := Op(3, "set", {"link": "link", **_ENDS}, edge="sets"),
    DELETE_LINK := Op(4, "delete", {"link": "link"}),
    DELETE_LINKS := Op(5, "delete_links", {"link": "prefix"}),
    TICK := Op(6, "tick", {}, insert_only=True),
    ADD_ROOT := Op(7, "add_root", {"source": "vertex"}, view_kind="tree", view_option="roots", insert_only=True),
    REMOVE_ROOT := Op(8, "remove_root", {"source": "vertex"}, view_kind="tree", view_option="roots", insert_only=True),
    ADD_PAIR := Op(9, "add_pair", _ENDS, view_kind="index", view_option="pairs", insert_only=True),
    REMOVE_PAIR := Op(10, "remove_pair", _ENDS, view_kind="index", view_option="pairs", insert_only=True),
)
LINK_OPS = (SET_LINK, DELETE_LINK, DELETE_LINKS)


class CheckedUpdate(msgspec.Struct, frozen=True, gc=False):
    """One row of a batch. The columns that its op does not use are empty."""

    op: Op
    source: str = ""
    target: str = ""
    weight: float | None = None  # only if the op sets an edge
    link: str = ""
    view: str = ""
    time: float | None = None  # any op may have one


class TwoWayUpdate(CheckedUpdate, frozen=True, gc=False):
    """A `set` with a `reverse_weight`. Which rows of a batch it stands for depends on whether the graph is directed."""

    reverse_weight: float = CLOSED  # `weight` may be CLOSED too

    def one_way(self, directed: bool) -> list[CheckedUpdate]:
        assert self.weight is not None
        ways = one_way_updates(self.link, self.source, self.target, self.weight, self.reverse_weight, directed)
        return [self._way(*way) for way in ways]

    def _way(self, link: str, source: str, target: str, weight: float) -> CheckedUpdate:
        if weight != CLOSED:
            return CheckedUpdate(self.op, source, target, weight, link, time=self.time)
        return CheckedUpdate(DELETE, source, target, time=self.time)
