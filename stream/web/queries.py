"""What a request asks, and which shard can answer it."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeAlias

from aiohttp import web
from msgspec import UNSET, Meta, Struct, UnsetType

from pathwatch.engines.core.table import Table
from pathwatch.errors import BadInputError, UnavailableError, suggest
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.plan import Placement, Plan
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.coordinates import Coordinates
from pathwatch.stream.web.parameters import about, parse
from pathwatch.updates.json_values import parse_json

Count: TypeAlias = Annotated[int, Meta(ge=0)]
Length: TypeAlias = Annotated[float, Meta(ge=0)]
Time: TypeAlias = Annotated[float, Meta(description="Seconds since 1970")]


class NotFoundError(BadInputError):
    """No such graph or view is in force."""


class Answer(Struct, kw_only=True, omit_defaults=True):
    """The fields that every answer about a graph has. A field is left out while it has its default."""

    commit: Count
    shard: Count
    epoch: str
    time: Time | UnsetType | None = UNSET
    warnings: list[str] = []

    media_type: ClassVar[str] = "application/json"


class Query(Struct, frozen=True, kw_only=True):
    """A request about a graph. Each field that a subclass adds is a query parameter, except `body`."""

    graph: str
    view: str = EDGES  # EDGES for the graph itself
    coordinates: Coordinates | None = None
    min_commit: Annotated[
        Count, about("Wait up to 5 s for this commit of the shard that answers", "the number of a commit")
    ] = 0

    most_waiting: ClassVar[int] = 64  # it is refused if so many requests wait for its graph

    @classmethod
    def of(cls, request: web.Request, coordinates: Mapping[str, Coordinates], body: bytes | None = None) -> Self:
        others = {**request.match_info, "coordinates": coordinates.get(request.match_info["graph"])}
        if body is not None:
            others["body"] = cls.parse_body(body)
        query = parse(cls, request.query.items(), others)
        query.check()
        return query

    @classmethod
    def parse_body(cls, body: bytes) -> Any:
        try:
            return parse_json(body)
        except BadInputError as error:
            raise BadInputError(f"the body: {error}") from None

    def check(self) -> None:
        """Refuse parameters that do not go together."""

    def read(self, live: Views, placement: Placement) -> Any:
        """The answer, to be encoded as JSON; or a function that makes it without reading the graph again.

        A subclass's return type is what the OpenAPI description says of the answer.
        """
        raise NotImplementedError

    def is_quick(self, live: Views) -> bool:
        """Whether `read` takes only microseconds."""
        return False

    def forwarded_with(self) -> dict[str, int]:
        """The parameters to set when the request is passed to another worker."""
        return {}

    def view_of(self, live: Views) -> Table:
        if self.view in live.failures:
            raise UnavailableError(f"view {self.view} has failed: {live.failures[self.view]}")
        if self.view not in live.views and self.view != EDGES:
            raise NotFoundError(f"view {self.view} is not in force yet, or no longer")
        return live.views.get(self.view, live.edges)

    def placement(self, plan: Plan) -> Placement:
        if (placement := plan.graphs.get(self.graph)) is None:
            raise NotFoundError(f"unknown graph {self.graph!r:.80}; {suggest(self.graph, plan.graphs)}")
        if self.view not in (views := [*placement.config.views, EDGES]):
            raise NotFoundError(f"unknown view {self.view!r:.80}; {suggest(self.view, views)}")
        return placement

    def shard_to_ask(self, placement: Placement) -> int:
        return placement.shards_with(self.view)[0]


def stamp_of(live: Views) -> dict[str, Any]:
    """The fields of `Answer` that say which commit it reflects."""
    clock = {"time": live.stamp.time} if live.clock.timing.clock else {}
    return {"commit": live.stamp.commit, "shard": live.stamp.shard, "epoch": live.stamp.epoch, **clock}


def absent_vertices(live: Views, vertices: Iterable[str | None]) -> list[str]:
    """Warnings about the first few that have no edge."""
    absent = (vertex for vertex in dict.fromkeys(vertices) if vertex is not None and vertex not in live.graph)
    return [f"the vertex {vertex!r:.200} has no edge in the graph" for vertex in itertools.islice(absent, 10)]
