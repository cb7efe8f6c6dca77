"""Keeps a graph within its `max_vertices` and `max_edges`."""

from collections.abc import Iterator
from typing import Any

from pathwatch.engines.core.graph import Graph
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.formats.updates import AnyUpdate, LinkUpdate, RootUpdate


def within_limits(
    graph: Graph, config: GraphConfig, messages: list[list[AnyUpdate]]
) -> Iterator[tuple[slice, str | None]]:
    """Cut a batch into runs of messages, each with the reason to refuse it, or None. Apply one before taking the next.

    Far from the limits that is one run. Near them each message is judged alone, so that its fate does
    not depend on which batch it happened to fall in.
    """
    start, left = 0, sum(map(len, messages))
    while start < len(messages):
        if graph.vertex_count + 2 * left <= config.max_vertices and graph.edge_count + left <= config.max_edges:
            yield slice(start, len(messages)), None
            return
        yield slice(start, start + 1), _refusal(graph, config, messages[start])
        start, left = start + 1, left - len(messages[start])


def _refusal(graph: Graph, config: GraphConfig, updates: list[AnyUpdate]) -> str | None:
    """The edges that the message deletes by name count in its favour. The vertices and links do not."""
    plain: list[Any] = [
        update[1:4] if isinstance(update, LinkUpdate) else update
        for update in updates
        if not isinstance(update, RootUpdate)
    ]
    last = {
        update[:2] if graph.directed else frozenset(update[:2]): update
        for update in plain
        if len(update) == 3 and update[0] != update[1]
    }
    edges = sum((weight is not None) - (graph.weight(u, v) is not None) for u, v, weight in last.values())
    vertices = {end for *ends, weight in last.values() if weight is not None for end in ends if end not in graph}
    if vertices and graph.vertex_count + len(vertices) > config.max_vertices:
        return f"the graph would have more than its max_vertices of {config.max_vertices:,}"
    if edges > 0 and graph.edge_count + edges > config.max_edges:
        return f"the graph would have more than its max_edges of {config.max_edges:,}"
    return None
