"""What the page draws: the whole graph and then its changes, or of a larger graph the part around a route."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import msgspec
import numpy as np

from pathwatch.engines.core.rows import EDGE_ROWS
from pathwatch.engines.core.table import Table
from pathwatch.errors import BadInputError, OverloadedError, UnavailableError
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.distances import route
from pathwatch.stream.web.parameters import Vertex
from pathwatch.stream.web.queries import Query
from pathwatch.stream.web.recent_changes import RecentChanges
from pathwatch.stream.web.steps import ROW, Step, StepMaker

MAX_PLACED_EDGES = 1_000_000  # twice as many if directed, as most roads are then two edges
MAX_LAID_OUT_VERTICES, MAX_LAID_OUT_EDGES = 5000, 50_000
MAX_ON_ROUTE = 400  # of a graph that is not drawn whole
MAX_AROUND = 100
FAN_OUT = 8  # so that one hub does not fill the picture
MAX_MARKED = 200
MAX_TRIPS = 12


class SceneQuery(Query, frozen=True, kw_only=True):
    vertex: Vertex | None = None
    source: Vertex | None = None
    target: Vertex | None = None
    after: str | None = None  # the `moment` of the scene that the page has
    position: str | None = None  # in the recent changes, up to which the page has the graph
    has_rows: str = ""  # not empty if it has this view's rows up to there too

    def shard_to_ask(self, placement: Placement) -> int:
        return placement.shards_with(self.view, self.target)[0]

    def read(self, live: Views, placement: Placement) -> Callable[[], msgspec.Raw]:
        if not live.is_owner:
            raise UnavailableError("only the owner notes recent changes")
        began, graph, view = time.perf_counter(), live.graph, self.view_of(live)
        maker, trees = StepMaker(graph.directed, self.coordinates), [self.view] if view.shape.is_by_vertex else []
        drawn = self.view if view is not live.edges and (view.shape.is_by_vertex or view.shape is EDGE_ROWS) else None
        scene: dict[str, Any] = {
            **self._route(live, view),
            "moment": live.stamp.moment,
            "commit": live.stamp.commit,
            "directed": graph.directed,
            "size": {"vertices": graph.vertex_count, "edges": graph.edge_count},
            "whole": self._is_drawn_whole(live),
            "marks": self._marks(live, view),
            "trips": list(itertools.islice(_trips(live), MAX_TRIPS)),
        }
        recent: list[Step] | None = None
        make_last: Callable[[], Step] | None = None  # the step with all that the page lacks apart from recent changes
        if scene["whole"]:
            recent, scene["position"] = RecentChanges.of(live, maker).since(self.position, drawn)
            lacking: dict[str, Table] = {EDGES: live.edges} if recent is None else {}
            if drawn and (recent is None or not self.has_rows):
                lacking[drawn] = view
            scene |= {"isFirst": recent is None, "hasAllRows": drawn in lacking}
            if snapshots := {name: table.snapshot() for name, table in lacking.items()}:
                names = list(snapshots[drawn or EDGES].names)
                make_last = functools.partial(
                    maker.step, {name: it.raw() for name, it in snapshots.items()}, trees, names
                )
        else:
            rows, names = self._part(live, view, drawn, scene["route"]["path"] if scene["route"] else [])
            make_last = functools.partial(maker.step, rows, trees, names)
        scene["costMs"] = 1000 * (time.perf_counter() - began)

        def finish() -> msgspec.Raw:
            """It takes a second for a million edges, so no batch waits for it."""
            steps = [step.for_view(drawn if self.has_rows else None) for step in recent or ()]
            steps += [make_last().for_view(drawn)] if make_last else []
            return msgspec.Raw(msgspec.json.encode(scene | {"steps": steps}))

        return finish

    def _is_drawn_whole(self, live: Views) -> bool:
        graph = live.graph
        if self.coordinates:
            return graph.edge_count <= MAX_PLACED_EDGES * (2 if graph.directed else 1)
        return graph.vertex_count <= MAX_LAID_OUT_VERTICES and graph.edge_count <= MAX_LAID_OUT_EDGES

    def _route(self, live: Views, view: Table) -> dict[str, Any]:
        """A pair that the view has no answer for gets the graph's own route."""
        ends = [self.vertex] if self.vertex and view.shape.is_by_vertex else [self.source, self.target]
        found: dict[str, Any] = {"route": None, "absent": [end for end in ends if end and end not in live.graph]}
        if None in ends:
            return found
        key = ends[0] if len(ends) == 1 else tuple(ends)
        is_own = view.shape.is_by_vertex == (len(ends) == 1) and (view.keeps(key) or view.answers_without_search(key))
        try:
            distance, path = route(live, view if is_own or view.may_answer_any_pair else live.edges, key)
        except (BadInputError, OverloadedError) as error:
            return found | {"refusal": str(error)}
        if path is None:
            return found
        links = live.edges.links_along(path) if len(path) <= MAX_ON_ROUTE else None
        return {"route": {"distance": distance, "path": path, "links": links}, "absent": []}

    def _marks(self, live: Views, view: Table) -> dict[str, Any]:
        """The vertices for which a rule of this view fires. They may have no edge, so they come with their places."""
        rules = (
            name for name, rule in live.config.alerts.items() if rule.view == self.view and view.shape.is_by_vertex
        )
        firing = list(itertools.islice((key for name in rules for key in live.alerts.firing(name)), MAX_MARKED))
        return {"names": firing} | ({"places": self.coordinates.drawn_at(firing).tobytes()} if self.coordinates else {})

    def _part(self, live: Views, view: Table, drawn: str | None, path: list[str]) -> tuple[dict[str, bytes], list[str]]:
        shown = path[-MAX_ON_ROUTE:] if self.vertex else path[:MAX_ON_ROUTE]
        chosen = [end for end in (self.vertex, self.source, self.target) if end and end in live.graph]
        seeds = _from_both_ends(shown) or chosen or view.roots()[: MAX_AROUND // FAN_OUT] or [live.edges.some_vertex()]
        numbers = {vertex: number for number, vertex in enumerate(_neighbourhood(view, seeds))}
        edges = list(_edges_among(view, list(numbers)))

        def as_rows(listed: Iterator[tuple[Any, ...]]) -> bytes:
            """Each is a source, a target, a via and a value."""
            rows = [(*(numbers.get(it, -1) for it in ends), -1, math.inf, value) for *ends, value in listed]
            return np.array(rows, ROW).tobytes()

        rows = {EDGES: as_rows((source, target, None, weight) for source, target, weight in edges)}
        if drawn and view.shape.is_by_vertex:
            rows[drawn] = as_rows((vertex, None, view.parent(vertex), view.distance(vertex)) for vertex in numbers)
        elif drawn:
            rows[drawn] = as_rows((*ends, None, weight) for *ends, weight in edges if view.has_edge(*ends))
        return rows, list(numbers)


def _trips(live: Views) -> Iterator[dict[str, Any]]:
    """The pairs that this shard's indexes watch."""
    for view in live.views.values():
        ends = view.listed_vertices()[: 2 * MAX_TRIPS] if view.may_answer_any_pair else []
        for pair in filter(view.answers_without_search, zip(ends[::2], ends[1::2], strict=True)):
            yield {"source": pair[0], "target": pair[1], "distance": view.distance(pair)}


def _from_both_ends(path: list[str]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*zip(reversed(path), path, strict=True))))


def _neighbourhood(view: Table, seeds: list[str]) -> list[str]:
    found, seen = list(seeds), set(seeds)
    for vertex in found:
        for neighbour in view.neighbours(vertex, FAN_OUT):
            if len(found) == len(seeds) + max(MAX_AROUND, len(seeds)):
                return found
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def _edges_among(view: Table, vertices: list[str]) -> Iterator[tuple[str, str, float]]:
    graph, members = view.graph, set(vertices)
    for source in vertices:
        neighbours = view.neighbours(source, len(vertices))
        for target in vertices if len(neighbours) >= len(vertices) else dict.fromkeys(neighbours):
            wanted = target in members and (graph.directed or source < target)
            if wanted and (weight := graph.weight(source, target)) is not None:
                yield source, target, weight
