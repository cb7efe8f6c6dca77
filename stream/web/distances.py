"""The routes that give distances: a path, a matrix, and all that lies within a radius."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias, TypedDict

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from pathwatch.engines.core.errors import TooMuchWorkError
from pathwatch.engines.core.table import Table
from pathwatch.errors import BadInputError, OverloadedError, suggest
from pathwatch.files.places import Point
from pathwatch.files.writing.output import geometry
from pathwatch.stream.config.settings import EDGES, takes_trials
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.coordinates import Coordinates
from pathwatch.stream.web.parameters import Place, Vertex, Vertices, about
from pathwatch.stream.web.queries import Answer, Length, Query, Time, absent_vertices, stamp_of
from pathwatch.updates.names import vertex_text

MAX_WORK = 30_000_000  # the arcs that one request's searches may read, which takes about two seconds
MAX_CELLS = 1_000_000
MAX_ENDS = 100_000
MAX_REACHED = 250_000
FAR_M = 50_000

# `vertex_text` checks it, as its errors are plainer than msgspec's.
JsonVertex: TypeAlias = Annotated[Any, Meta(extra_json_schema={"type": ["string", "integer"]})]


class NearestVertex(Struct):
    vertex: str
    at: Point
    away: Length


class Link(TypedDict):
    link: str | None
    weight: Length
    time: Time | None


class LineString(TypedDict):
    type: Literal["LineString"]
    coordinates: list[Point]


class PathAnswer(Answer):
    distance: Length | None
    path: list[str] | None
    links: list[Link] | UnsetType = UNSET
    nearest: dict[str, NearestVertex] = msgspec.field(default_factory=dict)


class PathFeature(Answer):
    type: Literal["Feature"]
    geometry: LineString | None
    properties: PathAnswer

    media_type = "application/geo+json"


class MatrixAnswer(Answer):
    distances: list[list[Length | None]]


class ReachAnswer(Answer):
    distances: dict[str, Length]
    nearest: dict[str, NearestVertex] = msgspec.field(default_factory=dict)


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


class PlacedQuery(Query, frozen=True, kw_only=True):
    """Its ends may be points, which stand for the nearest vertex that has an edge."""

    source: Annotated[Vertex | None, about("Where to start")] = None
    source_at: Annotated[Place | None, about("LON,LAT, in place of `source`: the nearest vertex")] = None

    ends: ClassVar[dict[str, str]] = {"source": "source_at"}  # for each end, the field with its point

    def points(self) -> dict[str, Point]:
        return {end: point for end, field in self.ends.items() if (point := getattr(self, field))}

    def check(self) -> None:
        for end, field in self.ends.items():
            if getattr(self, field) and getattr(self, end):
                raise BadInputError(f"give either {end!r} or {field!r}")

    def required_coordinates(self) -> Coordinates:
        if self.coordinates is None:
            raise BadInputError(f"graph {self.graph} has no coordinates; name a file as http.coordinates.{self.graph}")
        return self.coordinates

    def snapped(self, live: Views) -> tuple[Self, dict[str, NearestVertex]]:
        """The query with vertices for its points, and what was found for each of those ends."""
        if not (points := self.points()):
            return self, {}
        nearest = {}
        for end, point in points.items():
            if (found := self.required_coordinates().nearest(point, live.graph)) is None:
                raise BadInputError(f"no vertex of graph {self.graph} has both an edge and coordinates")
            nearest[end] = NearestVertex(*found)
        return msgspec.structs.replace(self, **{end: it.vertex for end, it in nearest.items()}), nearest

    def far_points(self, nearest: dict[str, NearestVertex]) -> list[str]:
        """Warnings, given what `snapped` has found."""
        return [
            f"'{end}_at' is {it.away / 1000:,.0f} km from the nearest vertex; the longitude comes first"
            for end, it in nearest.items()
            if it.away > FAR_M and self.required_coordinates().places.in_degrees
        ]


class PathQuery(PlacedQuery, frozen=True, kw_only=True):
    target: Annotated[Vertex | None, about("Where to go")] = None
    target_at: Annotated[Place | None, about("LON,LAT, in place of `target`: the nearest vertex")] = None
    vertex: Annotated[Vertex | None, about("Only for a tree view, in place of the two ends")] = None
    vertex_at: Annotated[Place | None, about("LON,LAT, in place of `vertex`: the nearest vertex")] = None
    format: Annotated[Literal["json", "geojson"], about("GeoJSON needs coordinates")] = "json"
    avoid: Annotated[Vertices, about("A vertex that the path must not pass")] = ()

    ends: ClassVar[dict[str, str]] = {"vertex": "vertex_at", "source": "source_at", "target": "target_at"}
    most_waiting = 1024

    def shard_to_ask(self, placement: Placement) -> int:
        shards = placement.shards_with(self.view, self.target)
        if len(shards) > 1 and self.target_at:
            raise BadInputError(
                f"view {self.view} is split by target, so ask /graphs/{self.graph}/path with 'target_at'"
            )
        return shards[0]

    def is_quick(self, live: Views) -> bool:
        view = _best_view(live) if self.view == EDGES else self.view_of(live)
        is_plain = self.format == "json" and not (self.avoid or self.vertex_at or self.source_at or self.target_at)
        return is_plain and view.answers_without_search(self.key_in(view))

    def read(self, live: Views, placement: Placement) -> PathAnswer | PathFeature:
        view, (query, nearest) = self.view_of(live), self.snapped(live)
        if self.avoid and (
            live.config.single_pass or (self.view != EDGES and not takes_trials(live.config.views[self.view]))
        ):
            raise BadInputError("'avoid' is for the graph itself, and for trees, routes and indexes without a spanner")
        distance, path = route(live, view, query.key_in(view), self.avoid)
        ends = [] if path else [self.vertex, self.source, self.target]
        warnings = self.far_points(nearest) + absent_vertices(live, [*self.avoid, *ends])
        links: Any = live.edges.links_along(path)
        answer = PathAnswer(distance, path, UNSET if links is None else links, nearest, **stamp_of(live))
        if self.format == "json":
            answer.warnings = warnings
            return answer
        places = self.required_coordinates().places
        if unplaced := [vertex for vertex in path or () if vertex not in places.numbers]:
            warnings.append(f"there is no geometry, as the vertex {unplaced[0]!r:.200} has no coordinates")
        line: Any = geometry(places, path or [], live.graph.directed)
        return PathFeature("Feature", line, answer, warnings=warnings, **stamp_of(live))

    def key_in(self, view: Table) -> Any:
        if view.shape.is_by_vertex:
            if self.vertex is None or self.source or self.target:
                raise BadInputError(f"view {self.view} is a tree, so ask it with ?vertex=V alone")
        elif self.vertex:
            raise BadInputError("'vertex' is for trees; ask with ?source=U&target=V alone")
        elif self.source is None or self.target is None:
            raise BadInputError(f"'{'target' if self.source else 'source'}' is missing; ask with ?source=U&target=V")
        return self.vertex or (self.source, self.target)


class MatrixBody(Struct, forbid_unknown_fields=True):
    sources: list[JsonVertex]
    targets: list[JsonVertex]


class MatrixQuery(Query, frozen=True, kw_only=True):
    body: MatrixBody

    @classmethod
    def parse_body(cls, body: bytes) -> MatrixBody:
        document, fields = super().parse_body(body), MatrixBody.__struct_fields__
        try:
            ends = msgspec.convert(document, MatrixBody)
        except msgspec.ValidationError:
            if isinstance(document, dict) and (unknown := [name for name in document if name not in fields]):
                raise BadInputError(f"unknown field {unknown[0]!r:.80}; {suggest(unknown[0], fields)}") from None
            raise BadInputError('the body must be {"sources": [...], "targets": [...]}') from None
        rows, columns = len(ends.sources), len(ends.targets)
        if rows * columns > MAX_CELLS or rows + columns > MAX_ENDS:
            raise OverloadedError(
                f"a matrix may have {MAX_CELLS:,} cells and {MAX_ENDS:,} sources and targets together, "
                f"not {rows:,} by {columns:,}; ask in parts"
            )
        ends.sources = [vertex_text(vertex, f"sources[{at}]") for at, vertex in enumerate(ends.sources)]
        ends.targets = [vertex_text(vertex, f"targets[{at}]") for at, vertex in enumerate(ends.targets)]
        return ends

    def read(self, live: Views, placement: Placement) -> MatrixAnswer:
        sources, targets = self.body.sources, self.body.targets
        try:
            cells = memoryview(_best_view(live).matrix(sources, targets, MAX_WORK)).cast("d")
        except TooMuchWorkError:
            raise OverloadedError(f"ask in parts, as the searches for this matrix {_too_much(live)}") from None
        width = len(targets)
        # Row by row, so that other threads get the GIL meanwhile. Infinity is written as null.
        rows: list[Any] = [
            msgspec.Raw(msgspec.json.encode(cells[row * width : (row + 1) * width].tolist()))
            for row in range(len(sources))
        ]
        return MatrixAnswer(rows, warnings=absent_vertices(live, sources + targets), **stamp_of(live))


class ReachQuery(PlacedQuery, frozen=True, kw_only=True):
    radius: Annotated[Length, about("The greatest distance to include", "a finite number of at least 0")]

    def check(self) -> None:
        super().check()
        if not (self.source or self.source_at):
            raise BadInputError("'source' is missing; ask with ?source=V&radius=R")

    def read(self, live: Views, placement: Placement) -> ReachAnswer:
        query, nearest = self.snapped(live)
        try:
            distances = live.edges.reach(query.source, self.radius, MAX_REACHED + 1, MAX_WORK)
        except TooMuchWorkError:
            raise OverloadedError(f"this search would read over {MAX_WORK:,} arcs; give a smaller radius") from None
        if len(distances) > MAX_REACHED:
            raise OverloadedError(
                f"over {MAX_REACHED:,} vertices are within that radius; give one below {max(distances.values()):g}"
            )
        warnings = self.far_points(nearest) + absent_vertices(live, [self.source])
        return ReachAnswer(distances, nearest, warnings=warnings, **stamp_of(live))
