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
class Backlog:
    dropped: dict[str, str] = field(default_factory=dict)  # views to empty before any row is written, with shapes
    tables: dict[str, Pending] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(len(table.last) for table in self.tables.values())

    def add(self, view: str, shape: Shape, changes: list[Any]) -> None:
        """`changes` are of one commit, so no row is in them twice."""
        table = self.tables.setdefault(view, Pending(shape))
        key_of = shape.key_of
        # Under overload this is most of the store's work, so there is one look-up per row, and that in C.
        table.absent.update(key for row in changes if row.old is None and (key := key_of(row)) not in table.last)
        table.last.update(zip(map(key_of, changes), changes, strict=True))
