"""Commits that wait for Neo4j, merged so that each row is written once."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any


@dataclass
class Pending:
    shape: str
    first: dict[Any, float | None] = field(default_factory=dict)  # per row, the value that Neo4j has
    last: dict[Any, Any] = field(default_factory=dict)  # per row, its latest change


@dataclass
class Backlog:
    dropped: dict[str, str] = field(default_factory=dict)  # views to empty before any row is written, with shapes
    tables: dict[str, Pending] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(len(table.last) for table in self.tables.values())

    def add(self, view: str, shape: str, changes: list[Any]) -> None:
        table = self.tables.setdefault(view, Pending(shape))
        key_of = attrgetter("vertex") if shape == "tree" else attrgetter("source", "target")
        for change in changes:
            key = key_of(change)
            table.first.setdefault(key, change.old)
            table.last[key] = change
