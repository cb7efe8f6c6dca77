"""Parallel links: several ways between the same two vertices, each with an id. The edge weighs as the shortest."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from pathwatch.engines.core._packed import Packed
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import Update
from pathwatch.stream.formats.updates import LinkUpdate

Ends: TypeAlias = tuple[str, str]
# As stored: an id, its ends, and its weight or None once it is gone. The id "" is an edge that was set without one.
LinkRow: TypeAlias = tuple[str, str, str, float | None]


class Links:
    """Holds only the edges that have a link with an id. All others are the graph's alone."""

    def __init__(self) -> None:
        self.ends: dict[str, Ends] = {}
        self._weights: dict[Ends, dict[str, float]] = {}
        self._at: dict[str, dict[Ends, None]] = {}  # per vertex

    def rows(self) -> list[LinkRow]:
        return [(link, *ends, weight) for ends, links in self._weights.items() for link, weight in links.items()]

    def restore(self, rows: Iterable[LinkRow]) -> None:
        for link, source, target, weight in rows:
            self._put(link, (source, target), weight)

    def resolve(self, updates: list[Any], graph: Graph) -> tuple[list[Update], list[LinkRow]]:
        """The batch as plain updates to `graph`, which has not seen it yet, and the rows that it changes here."""
        if not self._weights and LinkUpdate not in set(map(type, updates)):
            return updates, []
        batch = _Batch(self, graph)
        for item in updates:
            for update in item if isinstance(item, Packed) else [item]:
                batch.take(update)
        return batch.plain, batch.rows

    def _put(self, link: str, ends: Ends, weight: float | None) -> None:
        if weight is not None:
            self._weights.setdefault(ends, {})[link] = weight
            self.ends |= {link: ends} if link else {}
            for vertex in ends:
                self._at.setdefault(vertex, {})[ends] = None
            return
        self.ends.pop(link, None)
        del self._weights[ends][link]
        if not self._weights[ends]:
            del self._weights[ends]
            for vertex in ends:
                del self._at[vertex][ends]
                if not self._at[vertex]:
                    del self._at[vertex]


class _Batch:
    def __init__(self, links: Links, graph: Graph) -> None:
        self.plain: list[Update] = []
        self.rows: list[LinkRow] = []
        self._links, self._graph = links, graph
        # What the batch has done to the graph so far, each with its place in `plain`.
        self._set: dict[Ends, tuple[int, float | None]] = {}
        self._removed: dict[str, int] = {}

    def take(self, update: Any) -> None:
        if not isinstance(update, LinkUpdate):
            self._take_plain(update)
        elif update.prefix:
            for link in [link for link in self._links.ends if link.startswith(update.link)]:
                self._delete(link)
        else:
            ends = self._ends(update.source, update.target)
            if update.weight is None or self._links.ends.get(update.link) != ends:
                self._delete(update.link)
            if update.weight is not None and update.source != update.target:
                if ends not in self._links._weights and (weight := self._weight(ends)) is not None:
                    self._put("", ends, weight)
                self._put(update.link, ends, update.weight)
                self._emit(ends, min(self._links._weights[ends].values()))

    def _take_plain(self, update: Any) -> None:
        if len(update) == 1:
            for ends in list(self._links._at.get(update[0], ())):
                self._forget(ends)
            self._removed[update[0]] = len(self.plain)
            self.plain.append(update)
            return
        ends, weight = self._ends(update[0], update[1]), update[2]
        if weight is None:
            self._forget(ends)
        elif ends in self._links._weights:
            self._put("", ends, weight)
            weight = min(self._links._weights[ends].values())
        self._emit(ends, weight)

    def _delete(self, link: str) -> None:
        if (ends := self._links.ends.get(link)) is not None:
            self._put(link, ends, None)
            left = self._links._weights.get(ends, {})
            self._emit(ends, min(left.values(), default=None))
            if left.keys() == {""}:
                self._forget(ends)

    def _forget(self, ends: Ends) -> None:
        for link in list(self._links._weights.get(ends, ())):
            self._put(link, ends, None)

    def _put(self, link: str, ends: Ends, weight: float | None) -> None:
        if self._links._weights.get(ends, {}).get(link) != weight:
            self._links._put(link, ends, weight)
            self.rows.append((link, *ends, weight))

    def _emit(self, ends: Ends, weight: float | None) -> None:
        self._set[ends] = len(self.plain), weight
        self.plain.append((*ends, weight))

    def _weight(self, ends: Ends) -> float | None:
        set_at, weight = self._set.get(ends) or (-1, self._graph.weight(*ends))
        return None if any(self._removed.get(vertex, -1) > set_at for vertex in ends) else weight

    def _ends(self, source: str, target: str) -> Ends:
        return (source, target) if self._graph.directed or source < target else (target, source)
