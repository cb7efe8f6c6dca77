"""For the page: what to draw. That is all of a small graph, and of a large one what lies around the chosen route."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.view import View
from pathwatch.engines.exact.routes import Routes
from pathwatch.engines.exact.tree import Tree, TreeView
from pathwatch.engines.lazy_tree.lazy_tree import LazyTree
from pathwatch.engines.oracle.oracle import Oracle
from pathwatch.engines.spanners.spanner import Spanner
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.web.answers import route, view_of
from pathwatch.stream.web.coordinates import Coordinates
from pathwatch.stream.web.questions import Question

WHOLE_VERTICES = 300
MOST_EDGES = 1500
MOST_ON_ROUTE = 400
MOST_AROUND = 100
FAN_OUT = 8  # so that one hub does not fill the picture

Row = tuple[Any, float | None, str | None]  # its key, its distance, and its neighbour on the path


def scene(live: LiveGraph, question: Question, coordinates: Coordinates) -> dict[str, Any]:
    graph, view = live.graph, view_of(live, question)
    is_tree = isinstance(view, TreeView)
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

    roots = _roots(live, question, view)
    whole = graph.vertex_count <= WHOLE_VERTICES and graph.edge_count <= MOST_EDGES
    if whole:
        vertices = list(dict.fromkeys([*graph.vertices(), *roots[:MOST_AROUND], *shown]))
    else:
        seeds = _from_both_ends(shown) or [end for end in chosen if end in graph] or roots[: MOST_AROUND // FAN_OUT]
        vertices = _around(graph, seeds or [graph._some_vertex()])
    rows = {vertex: _row(view, question, vertex) for vertex in vertices}
    on_route = set(map(frozenset, itertools.pairwise(shown)))

    def in_view(source: str, target: str) -> bool:
        if isinstance(view, Spanner):
            return view._keeps_edge(source, target)
        down, up = rows[target][2] == source, rows[source][2] == target
        return (up if _leads_to_root(view, question) else down) if graph.directed else up or down

    edges = [(*edge, in_view(*edge[:2])) for edge in _among(graph, vertices)]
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


def _roots(live: LiveGraph, question: Question, view: View[Any] | None) -> list[str]:
    if isinstance(view, LazyTree):
        return [live.config.views[question.view]["root"]]
    return view.roots if isinstance(view, Tree) else []


def _from_both_ends(path: list[str]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*zip(reversed(path), path, strict=True))))


def _around(graph: Graph, seeds: list[str]) -> list[str]:
    found, seen = list(seeds), set(seeds)
    for vertex in found:
        for neighbour in graph._neighbours(vertex, FAN_OUT):
            if len(found) == len(seeds) + max(MOST_AROUND, len(seeds)):
                return found
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def _among(graph: Graph, vertices: list[str]) -> Iterator[tuple[str, str, float]]:
    members = set(vertices)
    for source in vertices:
        neighbours = graph._neighbours(source, len(vertices))
        for target in vertices if len(neighbours) >= len(vertices) else dict.fromkeys(neighbours):
            wanted = target in members and (graph.directed or source < target)
            if wanted and (weight := graph.weight(source, target)) is not None:
                yield source, target, weight


def _leads_to_root(view: View[Any] | None, question: Question) -> bool:
    """Whether the drawn tree's paths end where it is rooted. Routes are drawn to their target if they can be."""
    if isinstance(view, TreeView):
        return view._toward_roots
    return question.target is not None and not (isinstance(view, Routes) and view._sources and not view._targets)


def _row(view: View[Any] | None, question: Question, vertex: str) -> Row:
    if isinstance(view, TreeView):
        chain = view._kernel.ancestors(vertex, 2)
        return vertex, view.distance(vertex) if chain else None, chain[1] if len(chain) > 1 else None
    toward = _leads_to_root(view, question)
    key = (vertex, question.target) if toward else (question.source, vertex)
    # A shard has only some of the routes from a source.
    if None in key or not (
        isinstance(view, Oracle) or (isinstance(view, Routes) and view._keeps(key) and (toward or not view._owns))
    ):
        return None, None, None
    distance, path = view._answer(key)
    via = path[1 if toward else -2] if path and len(path) > 1 else None
    return key, None if distance == math.inf else distance, via
