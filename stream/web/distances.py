"""The routes that give distances: a path, a matrix, and all that lies within a radius."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import msgspec
from aiohttp import web

from pathwatch.engines.core.errors import TooMuchWorkError
from pathwatch.engines.core.table import Table
from pathwatch.errors import BadInputError, OverloadedError, suggest
from pathwatch.files.places import Point
from pathwatch.files.writing.output import geometry
from pathwatch.stream.config.settings import EDGES, takes_trials
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.coordinates import Coordinates
from pathwatch.stream.web.queries import Parameters, Query, absent_vertices, stamp_of, with_warnings
from pathwatch.updates.json_values import parse_json
from pathwatch.updates.names import vertex_text

MAX_WORK = 30_000_000  # the arcs that one request's searches may read, which takes about two seconds
MAX_CELLS = 1_000_000
MAX_ENDS = 100_000
MAX_REACHED = 250_000
FAR_M = 50_000

_ENDS = ("vertex", "source", "target")
_PATH_PARAMETERS = (*_ENDS, *(f"{end}_at" for end in _ENDS), "format", "avoid")


def _too_much(live: Views) -> str:
    refusals = (view.advice() for view in live.views.values() if view.may_answer_any_pair)
    advice = next(filter(None, refusals), "give the graph a view of the kind index")
    return f"would read over {MAX_WORK:,} arcs, which is the limit; {advice}"


def _best_view(live: Views) -> Table:
    """For the graph's own distances."""
    return next((view for view in live.views.values() if view.answers_any_pair), live.edges)


def route(live: Views, view: Table, key: Any, avoided: tuple[str, ...] = ()) -> tuple[float | None, list[str] | None]:
    try:
        distance, path = (_best_view(live) if view is live.edges else view).answer_avoiding(key, avoided, MAX_WORK)
    except ValueError as error:  # a pair that these routes do not list
        raise BadInputError(f"{error!s:.300}; /graphs/{live.stamp.graph}/path answers any pair") from None
    except TooMuchWorkError:
        raise OverloadedError(f"this search {_too_much(live)}") from None
    return (None, None) if distance == math.inf else (distance, path)


@dataclass(frozen=True)
class PlacedQuery(Query):
    """Its ends may be points, which stand for the nearest vertex that has an edge."""

    coordinates: Coordinates | None
    points: dict[str, Point]  # by the end

    def required_coordinates(self) -> Coordinates:
        if self.coordinates is None:
            raise BadInputError(f"graph {self.graph} has no coordinates; name a file as http.coordinates.{self.graph}")
        return self.coordinates

    def snapped(self, live: Views) -> tuple[Self, dict[str, Any]]:
        """The query with vertices for its points, and the part of the answer that says which."""
        if not self.points:
            return self, {}
        ends: dict[str, Any] = {}
        nearest = {}
        for end, point in self.points.items():
            if (found := self.required_coordinates().nearest(point, live.graph)) is None:
                raise BadInputError(f"no vertex of graph {self.graph} has both an edge and coordinates")
            ends[end], nearest[end] = found.vertex, found._asdict()
        return replace(self, **ends), {"nearest": nearest}

    def far_points(self, found: dict[str, Any]) -> list[str]:
        """Warnings, given what `snapped` has found."""
        return [
            f"'{end}_at' is {it['away'] / 1000:,.0f} km from the nearest vertex; the longitude comes first"
            for end, it in found.get("nearest", {}).items()
            if it["away"] > FAR_M and self.required_coordinates().places.in_degrees
        ]


@dataclass(frozen=True)
class PathQuery(PlacedQuery):
    vertex: str | None
    source: str | None
    target: str | None
    as_geojson: bool
    avoided: tuple[str, ...] = ()

    most_waiting = 1024

    @classmethod
    def of(cls, request: web.Request, coordinates: Mapping[str, Coordinates]) -> Self:
        given = Parameters(request, _PATH_PARAMETERS, repeated="avoid")
        vertex, source, target = map(given.vertex, _ENDS)
        if (form := given.text("format")) not in (None, "json", "geojson"):
            raise BadInputError(f"'format' must be json or geojson, not {form!r:.40}")
        placed = given.graph, given.view, given.min_commit, coordinates.get(given.graph), given.points(_ENDS)
        return cls(*placed, vertex, source, target, form == "geojson", given.vertices("avoid"))

    def shard(self, placement: Placement) -> int:
        shards = placement.shards_with(self.view, self.target)
        if len(shards) > 1 and "target" in self.points:
            raise BadInputError(
                f"view {self.view} is split by target, so ask /graphs/{self.graph}/path with 'target_at'"
            )
        return shards[0]

    def is_quick(self, live: Views) -> bool:
        view = _best_view(live) if self.view == EDGES else self.view_of(live)
        return not (self.points or self.as_geojson or self.avoided) and view.answers_without_search(self.key_in(view))

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        view, (query, nearest) = self.view_of(live), self.snapped(live)
        if self.avoided and (
            live.config.single_pass or (self.view != EDGES and not takes_trials(live.config.views[self.view]))
        ):
            raise BadInputError("'avoid' is for the graph itself, and for trees, routes and indexes without a spanner")
        distance, path = route(live, view, query.key_in(view), self.avoided)
        ends = [] if path else [self.vertex, self.source, self.target]
        warnings = self.far_points(nearest) + absent_vertices(live, [*self.avoided, *ends])
        links = {} if (found := live.edges.links_along(path)) is None else {"links": found}
        answer = {"distance": distance, "path": path, **links, **nearest, **stamp_of(live)}
        if not self.as_geojson:
            return with_warnings(answer, warnings)
        places = self.required_coordinates().places
        if unplaced := [vertex for vertex in path or () if vertex not in places.numbers]:
            warnings.append(f"there is no geometry, as the vertex {unplaced[0]!r:.200} has no coordinates")
        feature = {
            "type": "Feature",
            "geometry": geometry(places, path or [], live.graph.directed),
            "properties": answer,
        }
        return with_warnings(feature | stamp_of(live), warnings)

    def key_in(self, view: Table) -> Any:
        if view.shape.is_by_vertex:
            if self.vertex is None or self.source or self.target:
                raise BadInputError(f"view {self.view} is a tree, so ask it with ?vertex=V alone")
        elif self.vertex:
            raise BadInputError("'vertex' is for trees; ask with ?source=U&target=V alone")
        elif self.source is None or self.target is None:
            raise BadInputError(f"'{'target' if self.source else 'source'}' is missing; ask with ?source=U&target=V")
        return self.vertex or (self.source, self.target)


@dataclass(frozen=True)
class MatrixQuery(Query):
    sources: list[str]
    targets: list[str]

    @classmethod
    def of(cls, request: web.Request, body: bytes) -> Self:
        given, fields = Parameters(request, ()), ("sources", "targets")
        try:
            document = parse_json(body)
        except BadInputError as error:
            raise BadInputError(f"the body: {error}") from None
        for field in document.keys() - fields if isinstance(document, dict) else ():
            raise BadInputError(f"unknown field {field!r:.80}; {suggest(field, fields)}")
        if not isinstance(document, dict) or not all(isinstance(document.get(field), list) for field in fields):
            raise BadInputError('the body must be {"sources": [...], "targets": [...]}')
        rows, columns = (len(document[field]) for field in fields)
        if rows * columns > MAX_CELLS or rows + columns > MAX_ENDS:
            raise OverloadedError(
                f"a matrix may have {MAX_CELLS:,} cells and {MAX_ENDS:,} sources and targets together, "
                f"not {rows:,} by {columns:,}; ask in parts"
            )
        sources, targets = (
            [vertex_text(vertex, f"{field}[{at}]") for at, vertex in enumerate(document[field])] for field in fields
        )
        return cls(given.graph, given.view, given.min_commit, sources, targets)

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        try:
            cells = memoryview(_best_view(live).matrix(self.sources, self.targets, MAX_WORK)).cast("d")
        except TooMuchWorkError:
            raise OverloadedError(f"ask in parts, as the searches for this matrix {_too_much(live)}") from None
        width = len(self.targets)
        # Row by row, so that other threads get the GIL meanwhile. Infinity is written as null.
        rows = [
            msgspec.Raw(msgspec.json.encode(cells[row * width : (row + 1) * width].tolist()))
            for row in range(len(self.sources))
        ]
        return with_warnings({"distances": rows, **stamp_of(live)}, absent_vertices(live, self.sources + self.targets))


@dataclass(frozen=True)
class ReachQuery(PlacedQuery):
    source: str | None
    radius: float

    @classmethod
    def of(cls, request: web.Request, coordinates: Mapping[str, Coordinates]) -> Self:
        given = Parameters(request, ("source", "source_at", "radius"))
        source, points, text = given.vertex("source"), given.points(["source"]), given.text("radius")
        if not (source or points) or text is None:
            raise BadInputError("ask with ?source=V&radius=R")
        try:
            radius = float(text)
        except ValueError:
            radius = math.nan
        if not 0 <= radius < math.inf:
            raise BadInputError(f"'radius' must be a finite number of at least 0, not {text!r:.40}")
        return cls(given.graph, given.view, given.min_commit, coordinates.get(given.graph), points, source, radius)

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        query, nearest = self.snapped(live)
        try:
            distances = live.edges.reach(query.source, self.radius, MAX_REACHED + 1, MAX_WORK)
        except TooMuchWorkError:
            raise OverloadedError(f"this search would read over {MAX_WORK:,} arcs; give a smaller radius") from None
        if len(distances) > MAX_REACHED:
            raise OverloadedError(
                f"over {MAX_REACHED:,} vertices are within that radius; give one below {max(distances.values()):g}"
            )
        return with_warnings(
            {"distances": distances, **nearest, **stamp_of(live)},
            self.far_points(nearest) + absent_vertices(live, [self.source]),
        )
