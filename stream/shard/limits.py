"""Keeps a graph within its `max_vertices` and `max_edges`, and the limits on its links, roots and pairs."""

from collections.abc import Container, Iterable, Iterator
from typing import ClassVar, Protocol

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.links import REVERSE_LINKS, is_way_back
from pathwatch.engines.core.ops import DELETE_LINK, SET, SET_LINK, CheckedUpdate, Op
from pathwatch.engines.core.table import GraphTable
from pathwatch.stream.config.settings import GraphConfig


class Counted(Protocol):
    """Something of which a graph may have only so many. An `OpState` with a `limit` is one."""

    limit: ClassVar[str]  # the key of the graph's configuration that bounds `count`
    growing_ops: ClassVar[tuple[Op, ...]]  # each such update raises `count` by at most 1

    def count(self) -> int: ...

    def growth(self, message: Batch) -> int:
        """At most by how much the message would raise `count`."""


class CountedLinks:
    limit: ClassVar[str] = "max_links"
    growing_ops: ClassVar[tuple[Op, ...]] = (SET_LINK,)

    def __init__(self, edges: GraphTable) -> None:
        self._edges = edges

    def count(self) -> int:
        return self._edges.link_count

    def growth(self, message: Batch) -> int:
        """Links that the message deletes by their ids count in its favour, and those that go otherwise do not."""
        stays: dict[str, bool] = {}
        for update in message:
            if update.op in (SET_LINK, DELETE_LINK):
                stays[update.link] = update.op is SET_LINK and update.source != update.target
            if update.op is DELETE_LINK and _has_way_back(self._edges, update.link, stays):
                stays[update.link + REVERSE_LINKS] = False
        return sum(is_there - self._edges.has_link(link) for link, is_there in stays.items())


def _has_way_back(edges: GraphTable, link: str, set_earlier: Container[str]) -> bool:
    return edges.has_way_back(link) or (link + REVERSE_LINKS in set_earlier and not is_way_back(link))


def has_room(graph: Graph, config: GraphConfig, count: int) -> bool:
    """An update adds at most two vertices, and two edges if it moves a link together with its way back."""
    return graph.vertex_count + 2 * count <= config.max_vertices and graph.edge_count + 2 * count <= config.max_edges


def within_limits(
    graph: Graph, config: GraphConfig, counted: Iterable[Counted], messages: list[Batch]
) -> Iterator[tuple[slice, str | None]]:
    """Split a batch into runs of messages, each with the reason to refuse it, or None.

    The caller must apply each run before taking the next. Far from the limits the whole batch is one run. Near them
    each message is checked alone, so that the result does not depend on how messages were batched.
    """
    start, left = 0, sum(map(len, messages))
    at_risk = [
        (state, most)
        for state in counted
        if state.count() + left > (most := getattr(config, state.limit))
        and any(message.has_any(*state.growing_ops) for message in messages)
    ]
    while start < len(messages):
        if has_room(graph, config, left) and all(state.count() + left <= most for state, most in at_risk):
            yield slice(start, len(messages)), None
            return
        refusal = _refusal(graph, config, messages[start])
        for state, most in at_risk:
            if not refusal and (growth := state.growth(messages[start])) > 0 and state.count() + growth > most:
                refusal = f"the graph would have more than its {state.limit} of {most:,}"
        if refusal and config.timing.clock == "event" and config.window:
            refusal += "; a rejected message does not move the clock, so send a tick to let old edges expire"
        yield slice(start, start + 1), refusal
        start, left = start + 1, left - len(messages[start])


def _with_ways_back(graph: Graph, message: Batch) -> Iterator[CheckedUpdate]:
    """The updates, and after each that sets a link with a way back, the edge that the way back then takes."""
    edges, links = GraphTable(graph), set[str]()
    for update in message:
        yield update
        if update.op is SET_LINK and graph.directed:
            links.add(update.link)
            if _has_way_back(edges, update.link, links):
                yield CheckedUpdate(SET, update.target, update.source)


def _refusal(graph: Graph, config: GraphConfig, message: Batch) -> str | None:
    """Why the message would exceed a limit, or None.

    Edges that it deletes by source and target are subtracted from the count. Deleted vertices and links are not.
    """
    last = {
        (update.source, update.target) if graph.directed else frozenset((update.source, update.target)): update
        for update in _with_ways_back(graph, message)
        if update.op.edge and update.source != update.target
    }.values()
    edges = sum((it.op.edge == "sets") - (graph.weight(it.source, it.target) is not None) for it in last)
    vertices = {end for it in last if it.op.edge == "sets" for end in (it.source, it.target) if end not in graph}
    if vertices and graph.vertex_count + len(vertices) > config.max_vertices:
        return f"the graph would have more than its max_vertices of {config.max_vertices:,}"
    if edges > 0 and graph.edge_count + edges > config.max_edges:
        return f"the graph would have more than its max_edges of {config.max_edges:,}"
    return None
