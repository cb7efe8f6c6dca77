"""For the page: what to draw. That is all of a small graph, and of a large one what lies around the chosen route."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from pathwatch.engines.core.rows import EDGE_ROWS
from pathwatch.engines.core.table import Table
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.web.answers import route, view_of
from pathwatch.stream.web.coordinates import Coordinates
from pathwatch.stream.web.queries import Question

WHOLE_VERTICES = 300
MOST_EDGES = 1500
MOST_ON_ROUTE = 400
MOST_AROUND = 100
FAN_OUT = 8  # so that one hub does not fill the picture

Row = tuple[Any, float | None, str | None]  # its key, its distance, and its neighbour on the path


def scene(live: LiveGraph, question: Question, coordinates: Coordinates) -> dict[str, Any]:
    graph, view = live.graph, view_of(live, question)
    is_tree = view.shape.is_by_vertex
    ends = [question.vertex] if is_tree else [question.source, question.target]
    chosen = [end for end in ends if end is not None]
    distance, path, refusal = None, None, None
    try:
        if chosen == ends:
            distance, path = route(live, view, chosen[0] if is_tree else tuple(chosen))
    except BadInputError:
        refusal = "This view does not keep that pair. The view “edges” answers any."
    shown = path or []
    shown = shown[-MOST_ON_ROUTE:] if shown[-1:] == [question.vertex] else shown[:MOST_ON_ROUTE]

    roots = view.roots()
    whole = graph.vertex_count <= WHOLE_VERTICES and graph.edge_count <= MOST_EDGES
    if whole:
        vertices = list(dict.fromkeys([*graph.vertices(), *roots[:MOST_AROUND], *shown]))
    else:
        seeds = _from_both_ends(shown) or [end for end in chosen if end in graph] or roots[: MOST_AROUND // FAN_OUT]
        vertices = _around(view, seeds or [live.edges.some_vertex()])
    rows = {vertex: _row(view, question, vertex) for vertex in vertices}
    on_route = set(map(frozenset, itertools.pairwise(shown)))

    def in_view(source: str, target: str) -> bool:
        if view.shape is EDGE_ROWS:
            return view.has_edge(source, target)
        down, up = rows[target][2] == source, rows[source][2] == target
        return (up if _leads_to_root(view, question) else down) if graph.directed else up or down

    edges = [(*edge, in_view(*edge[:2])) for edge in _among(view, vertices)]
    edges.sort(key=lambda edge: (frozenset(edge[:2]) not in on_route, not edge[3]))
    numbers = {vertex: number for number, vertex in enumerate(vertices)}
    return {
        "moment": live.stamp.moment,
        "commit": live.stamp.commit,
        "directed": graph.directed,
        "size": {"vertices": graph.vertex_count, "edges": graph.edge_count},
        "whole": whole,
        "allEdges": len(edges) <= MOST_EDGES,
        "vertices": [
            {
                "id": vertex,
                "measured": key is not None,
                "distance": far,
                "via": via,
                "firing": live.alerts.is_firing(question.view, key),
                "at": coordinates.get(vertex),
            }
            for vertex, (key, far, via) in rows.items()
        ],
        "edges": [(numbers[source], numbers[target], *rest) for source, target, *rest in edges[:MOST_EDGES]],
        "route": path and {"distance": distance, "hops": len(path) - 1, "path": shown},
        "refusal": refusal,
        "absent": [end for end in chosen if end not in graph and not path],
    }


def _from_both_ends(path: list[str]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*zip(reversed(path), path, strict=True))))


def _around(view: Table, seeds: list[str]) -> list[str]:
    found, seen = list(seeds), set(seeds)
    for vertex in found:
        for neighbour in view.neighbours(vertex, FAN_OUT):
            if len(found) == len(seeds) + max(MOST_AROUND, len(seeds)):
                return found
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def _among(view: Table, vertices: list[str]) -> Iterator[tuple[str, str, float]]:
    graph, members = view.graph, set(vertices)
    for source in vertices:
        neighbours = view.neighbours(source, len(vertices))
        for target in vertices if len(neighbours) >= len(vertices) else dict.fromkeys(neighbours):
            wanted = target in members and (graph.directed or source < target)
            if wanted and (weight := graph.weight(source, target)) is not None:
                yield source, target, weight


def _leads_to_root(view: Table, question: Question) -> bool:
    """Whether the drawn tree's paths end at its root. Routes are drawn to their target if they can be."""
    return view.direction == "to" and (view.shape.is_by_vertex or question.target is not None)


def _row(view: Table, question: Question, vertex: str) -> Row:
    if view.shape.is_by_vertex:
        distance = view.distance(vertex)
        return vertex, None if distance == math.inf else distance, view.parent(vertex)
    toward = _leads_to_root(view, question)
    key = (vertex, question.target) if toward else (question.source, vertex)
    # A shard has only some of the routes from a source.
    if None in key or not view.answers_without_search(key) or (view.is_share and not toward):
        return None, None, None
    distance, path = view.answer(key)
    via = path[1 if toward else -2] if path and len(path) > 1 else None
    return key, None if distance == math.inf else distance, via
