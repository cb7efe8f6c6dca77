"""Keeps a graph within its `max_vertices` and `max_edges`."""

from collections.abc import Hashable

from pathwatch.engines.graph import Graph
from pathwatch.engines.rows import Update
from pathwatch.stream.config import GraphConfig


def over_limit(graph: Graph, config: GraphConfig, messages: list[list[Update]]) -> dict[int, str]:
    """The messages of a batch that must be refused, by position, with reasons. Its deletions make no room yet."""
    count = sum(map(len, messages))
    if graph.vertex_count + 2 * count <= config.max_vertices and graph.edge_count + count <= config.max_edges:
        return {}
    refused = {}
    vertices: set[Hashable] = set()
    edges: set[Hashable] = set()
    for position, updates in enumerate(messages):
        pairs = [
            update[:2] for update in updates if len(update) == 3 and update[2] is not None and update[0] != update[1]
        ]
        new_vertices = {vertex for pair in pairs for vertex in pair if vertex not in graph} - vertices
        new_edges = {
            pair if graph.directed else frozenset(pair) for pair in pairs if graph.weight(*pair) is None
        } - edges
        if new_vertices and graph.vertex_count + len(vertices) + len(new_vertices) > config.max_vertices:
            refused[position] = f"the graph would have more than its max_vertices of {config.max_vertices:,}"
        elif new_edges and graph.edge_count + len(edges) + len(new_edges) > config.max_edges:
            refused[position] = f"the graph would have more than its max_edges of {config.max_edges:,}"
        else:
            vertices |= new_vertices
            edges |= new_edges
    return refused
