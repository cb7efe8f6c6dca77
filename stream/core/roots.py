"""The roots that updates have added to trees, or removed from them, beside those of the configuration."""

from collections.abc import Iterable
from typing import TypeAlias

from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.formats.updates import RootUpdate

# As stored: a view, a vertex, and whether it is a root, or None once the configuration decides that again.
RootRow: TypeAlias = tuple[str, str, bool | None]


class Roots:
    def __init__(self) -> None:
        self._overrides: dict[tuple[str, str], bool] = {}
        self._configured: dict[str, dict[str, None]] = {}

    def rows(self) -> list[RootRow]:
        return [(*key, is_root) for key, is_root in self._overrides.items()]

    def restore(self, rows: Iterable[RootRow]) -> None:
        for view, vertex, is_root in rows:
            if is_root is None:
                self._overrides.pop((view, vertex), None)
            else:
                self._overrides[view, vertex] = is_root

    def configure(self, config: GraphConfig) -> list[RootRow]:
        """Forget what is about a tree that has gone, or what the configuration now says itself."""
        self._configured = {view: dict.fromkeys(config.views[view]["roots"]) for view in config.trees}
        rows: list[RootRow] = [
            (view, vertex, None)
            for (view, vertex), is_root in self._overrides.items()
            if view not in self._configured or is_root == (vertex in self._configured[view])
        ]
        self.restore(rows)
        return rows

    def of(self, view: str) -> list[str]:
        kept = [vertex for vertex in self._configured[view] if (view, vertex) not in self._overrides]
        return kept + [vertex for (other, vertex), is_root in self._overrides.items() if other == view and is_root]

    def take(self, updates: Iterable[RootUpdate]) -> list[RootRow]:
        """Those for a tree of another shard are passed over."""
        rows: list[RootRow] = [
            (view, vertex, None if is_root == (vertex in self._configured[view]) else is_root)
            for view, vertex, is_root in updates
            if view in self._configured
        ]
        self.restore(rows)
        return rows
