"""Parallel links: several connections between two vertices, each with an id. Their edge has the lowest weight."""

import heapq
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import DELETE, DELETE_LINK, DELETE_LINKS, DELETE_VERTEX, SET, SET_LINK, CheckedUpdate
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.core.op_state import OpState

Ends: TypeAlias = tuple[str, str]
# As stored: an id, its ends, and its weight or None once it is gone.
LinkRow: TypeAlias = tuple[str, str, str, float | None]

NO_ID = ""  # the id given to an edge that was set without a link, once links run parallel to it
FEW_LINKS = 16  # the shortest of more parallel links than this is kept in a heap


class Links(OpState[LinkRow]):
    """Holds only the edges that have a link with an id. All other edges are only in the graph."""

    kind, view = "links", EDGES
    decoder = msgspec.json.Decoder(list[LinkRow])
    limit, growing_ops = "max_links", (SET_LINK,)

    def __init__(self) -> None:
        self.ends: dict[str, Ends] = {}  # per link
        self.weights: dict[Ends, dict[str, float]] = {}  # per edge and link
        self.edges_at: dict[str, dict[Ends, None]] = {}  # per vertex
        self._heaps: dict[Ends, list[tuple[float, str]]] = {}  # may have entries that are out of date

    def count(self) -> int:
        return len(self.ends)

    def growth(self, message: Batch) -> int:
        """Links that the message deletes by their ids count in its favour, and those that go otherwise do not."""
        last = {update.link: update for update in message if update.op in (SET_LINK, DELETE_LINK)}
        return sum((it.op is SET_LINK and it.source != it.target) - (link in self.ends) for link, it in last.items())

    def shortest(self, ends: Ends) -> float | None:
        links = self.weights.get(ends, {})
        if len(links) <= FEW_LINKS:
            return min(links.values(), default=None)
        heap = self._heaps.get(ends)
        if heap is None:
            heap = self._heaps[ends] = sorted((weight, link) for link, weight in links.items())
        while links.get(heap[0][1]) != heap[0][0]:
            heapq.heappop(heap)
        return heap[0][0]

    def rows(self) -> list[LinkRow]:
        return [(link, *ends, weight) for ends, links in self.weights.items() for link, weight in links.items()]

    def restore(self, rows: Iterable[LinkRow]) -> None:
        for link, source, target, weight in rows:
            self.put(link, (source, target), weight)

    def take(self, batch: Batch, graph: Graph, views: Mapping[str, Table]) -> tuple[Batch, list[LinkRow]]:
        """Replace the batch's link updates with the edge updates that they cause."""
        if not self.weights and not batch.has_any(SET_LINK, DELETE_LINK, DELETE_LINKS):
            return batch, []
        resolution = _Resolution(self, graph)
        for update in batch:
            resolution.take(update)
        return resolution.batch, resolution.rows

    def put(self, link: str, ends: Ends, weight: float | None) -> None:
        if (heap := self._heaps.get(ends)) is not None:
            # Drop a heap that is no longer needed, or mostly out of date.
            if len(self.weights[ends]) <= max(FEW_LINKS, len(heap) // 2):
                del self._heaps[ends]
            elif weight is not None:
                heapq.heappush(heap, (weight, link))
        if weight is not None:
            self.weights.setdefault(ends, {})[link] = weight
            self.ends |= {} if link == NO_ID else {link: ends}
            for vertex in ends:
                self.edges_at.setdefault(vertex, {})[ends] = None
            return
        self.ends.pop(link, None)
        del self.weights[ends][link]
        if not self.weights[ends]:
            del self.weights[ends]
            for vertex in ends:
                del self.edges_at[vertex][ends]
                if not self.edges_at[vertex]:
                    del self.edges_at[vertex]


class _Resolution:
    """Translates the link updates of one batch into edge updates."""

    def __init__(self, links: Links, graph: Graph) -> None:
        self.batch = Batch()
        self.rows: list[LinkRow] = []
        self._links, self._graph = links, graph
        # The batch has not been applied yet. These hold its edge updates and vertex removals so far, each with its
        # position in the batch.
        self._set: dict[Ends, tuple[int, float | None]] = {}
        self._removed: dict[str, int] = {}

    def take(self, update: CheckedUpdate) -> None:
        op = update.op
        if op is SET or op is DELETE:
            self._take_edge(self._ends(update), update.weight)
        elif op is SET_LINK:
            self._take_link(update.link, self._ends(update), update.weight)
        elif op is DELETE_LINK:
            self._delete(update.link)
        elif op is DELETE_LINKS:
            for link in [link for link in self._links.ends if link.startswith(update.link)]:
                self._delete(link)
        else:
            if op is DELETE_VERTEX:
                for ends in list(self._links.edges_at.get(update.source, ())):
                    self._forget(ends)
                self._removed[update.source] = len(self.batch)
            self.batch.append(update)

    def _take_edge(self, ends: Ends, weight: float | None) -> None:
        if weight is None:
            self._forget(ends)
        elif ends in self._links.weights:
            self._put(NO_ID, ends, weight)
            weight = self._links.shortest(ends)
        self._emit(ends, weight)

    def _take_link(self, link: str, ends: Ends, weight: float | None) -> None:
        if self._links.ends.get(link) != ends:
            self._delete(link)
        if ends[0] != ends[1]:
            if ends not in self._links.weights and (present := self._edge_weight(ends)) is not None:
                self._put(NO_ID, ends, present)
            self._put(link, ends, weight)
            self._emit(ends, self._links.shortest(ends))

    def _delete(self, link: str) -> None:
        if (ends := self._links.ends.get(link)) is not None:
            self._put(link, ends, None)
            self._emit(ends, self._links.shortest(ends))
            if self._links.weights.get(ends, {}).keys() == {NO_ID}:
                self._forget(ends)

    def _forget(self, ends: Ends) -> None:
        for link in list(self._links.weights.get(ends, ())):
            self._put(link, ends, None)

    def _put(self, link: str, ends: Ends, weight: float | None) -> None:
        if self._links.weights.get(ends, {}).get(link) != weight:
            self._links.put(link, ends, weight)
            self.rows.append((link, *ends, weight))

    def _emit(self, ends: Ends, weight: float | None) -> None:
        self._set[ends] = len(self.batch), weight
        self.batch.append(CheckedUpdate(DELETE if weight is None else SET, *ends, weight))

    def _edge_weight(self, ends: Ends) -> float | None:
        """What the edge weighs at this point of the batch."""
        set_at, weight = self._set.get(ends) or (-1, self._graph.weight(*ends))
        return None if any(self._removed.get(vertex, -1) > set_at for vertex in ends) else weight

    def _ends(self, update: CheckedUpdate) -> Ends:
        source, target = update.source, update.target
        return (source, target) if self._graph.directed or source < target else (target, source)
