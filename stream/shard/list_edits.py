"""What updates have added to a view's list option or removed from it: a tree's roots, and an index's pairs.

These edits override the configured list.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeAlias

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import ADD_PAIR, ADD_ROOT, REMOVE_PAIR, REMOVE_ROOT, CheckedUpdate, Op
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.op_state import OpState

Entry: TypeAlias = str | tuple[str, str]
# As stored: a view, the entry's one or two vertices, and whether it is in the list. None removes the override.
EditRow: TypeAlias = tuple[Any, ...]


class ListEdits(OpState[EditRow]):
    """Its `kind` is also the name of the option."""

    add: ClassVar[Op]
    remove: ClassVar[Op]

    def __init__(self) -> None:
        self._overrides: dict[tuple[str, Entry], bool] = {}
        self._configured: dict[str, dict[Entry, None]] = {}
        self._added = Counter[str]()

    def added_counts(self) -> dict[str, int]:
        return dict(+self._added)

    def rows(self) -> list[EditRow]:
        return [_row(view, entry, is_listed) for (view, entry), is_listed in self._overrides.items()]

    def restore(self, rows: Iterable[EditRow]) -> None:
        for view, entry, is_listed in map(_parts, rows):
            key = view, entry
            self._added[view] += bool(is_listed) - self._overrides.get(key, False)
            if is_listed is None:
                self._overrides.pop(key, None)
            else:
                self._overrides[key] = is_listed

    def configure(self, config: GraphConfig) -> list[EditRow]:
        """Drop the overrides for views that no longer exist, and those that the configuration now agrees with."""
        self._configured = {
            name: dict.fromkeys(it if isinstance(it, str) else (it[0], it[1]) for it in view.get(self.kind, ()))
            for name, view in config.views.items()
            if view["kind"] == self.add.view_kind
        }
        rows = [
            _row(view, entry, None)
            for (view, entry), is_listed in self._overrides.items()
            if view not in self._configured or is_listed == (entry in self._configured[view])
        ]
        self.restore(rows)
        return rows

    def options(self, view: str) -> dict[str, Any]:
        if view not in self._configured:
            return {}
        kept = [entry for entry in self._configured[view] if (view, entry) not in self._overrides]
        added = [entry for (other, entry), is_listed in self._overrides.items() if other == view and is_listed]
        return {self.kind: kept + added}

    def take(self, batch: Batch, graph: Graph, views: Mapping[str, Table]) -> tuple[Batch, list[EditRow]]:
        """Shard 0 keeps the edits of other shards' views too, to count them. A failed view gets its edits later."""
        batch, rows = self._edit_views(batch, views)
        self.restore(rows)
        return batch, rows

    def preview(self, batch: Batch, views: Mapping[str, Table]) -> Batch:
        return self._edit_views(batch, views)[0]

    def _edit_views(self, batch: Batch, views: Mapping[str, Table]) -> tuple[Batch, list[EditRow]]:
        if not batch.has_any(self.add, self.remove):
            return batch, []
        own, rest = batch.split(self.add, self.remove)
        rows = [
            _row(view, entry, None if is_listed == (entry in self._configured[view]) else is_listed)
            for (view, entry), is_listed in self._last_edits(own).items()
        ]
        self.follow(rows, views)
        return rest, rows

    def follow(self, rows: list[EditRow], views: Mapping[str, Table]) -> None:
        wanted: dict[str, dict[Entry, bool]] = {}
        for view, entry, is_listed in map(_parts, rows):
            if view in views:
                wanted.setdefault(view, {})[entry] = entry in self._configured[view] if is_listed is None else is_listed
        for view, entries in wanted.items():
            views[view].edit(self.kind, entries)

    def _last_edits(self, updates: Iterable[CheckedUpdate]) -> dict[tuple[str, Entry], bool]:
        return {
            (it.view, (it.source, it.target) if it.target else it.source): it.op is self.add
            for it in updates
            if it.view in self._configured and it.op in (self.add, self.remove)
        }


class Roots(ListEdits):
    kind, add, remove = "roots", ADD_ROOT, REMOVE_ROOT
    decoder = msgspec.json.Decoder(list[tuple[str, str, bool | None]])
    limit, growing_ops = "max_roots", (ADD_ROOT,)

    def count(self) -> int:
        """Of the roots that updates have added, to all trees together."""
        return self._added.total()

    def growth(self, message: Batch) -> int:
        return sum(
            is_root - self._overrides.get((view, vertex), False)
            for (view, vertex), is_root in self._last_edits(message).items()
            if vertex not in self._configured[view]
        )


class Pairs(ListEdits):
    kind, add, remove = "pairs", ADD_PAIR, REMOVE_PAIR
    decoder = msgspec.json.Decoder(list[tuple[str, str, str, bool | None]])
    limit, growing_ops = "max_pairs", (ADD_PAIR,)

    def count(self) -> int:
        """Of the pairs that all indexes together watch, the configured ones included."""
        removed = len(self._overrides) - self._added.total()
        return sum(map(len, self._configured.values())) + self._added.total() - removed

    def growth(self, message: Batch) -> int:
        return sum(
            is_watched - self._overrides.get((view, pair), pair in self._configured[view])
            for (view, pair), is_watched in self._last_edits(message).items()
        )


def _row(view: str, entry: Entry, is_listed: bool | None) -> EditRow:
    return (view, entry, is_listed) if isinstance(entry, str) else (view, *entry, is_listed)


def _parts(row: EditRow) -> tuple[str, Entry, bool | None]:
    return row[0], row[1] if len(row) == 3 else (row[1], row[2]), row[-1]
