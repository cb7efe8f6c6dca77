"""Commits that wait for Neo4j, merged so that each row is written once."""

from dataclasses import dataclass, field
from typing import Any

from pathwatch.engines.core.rows import Shape


@dataclass
class Pending:
    shape: Shape
    absent: set[Any] = field(default_factory=set)  # the rows that Neo4j does not have
    last: dict[Any, Any] = field(default_factory=dict)  # per row, its latest change


@dataclass
class Strays:
    """The element ids of the user's nodes, and of our relationships, that hold something of a view wrongly."""

    nodes: list[str] = field(default_factory=list)
    relationships: list[str] = field(default_factory=list)


@dataclass
class Backlog:
    # View -> shape, for the views to empty before any row is written.
    dropped: dict[str, str] = field(default_factory=dict)
    strays: dict[str, Strays] = field(default_factory=dict)  # per view, what to remove before any row is written
    tables: dict[str, Pending] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(len(table.last) for table in self.tables.values())

    def add(self, view: str, shape: Shape, changes: list[Any]) -> None:
        """`changes` must come from one commit, so that no row appears twice."""
        table = self.tables.setdefault(view, Pending(shape))
        key_of = shape.key_of
        # Under overload this is most of the store's work, so each row costs only one look-up, which runs in C.
        table.absent.update(key for row in changes if row.old is None and (key := key_of(row)) not in table.last)
        table.last.update(zip(map(key_of, changes), changes, strict=True))
