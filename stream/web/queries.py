"""What a request asks, and which shard can answer it."""

import itertools
import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from aiohttp import web

from pathwatch.engines.core.table import Table
from pathwatch.errors import BadInputError, UnavailableError, suggest
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.plan import Placement, Plan
from pathwatch.stream.shard.views import Views
from pathwatch.updates.names import vertex_text


class NotFoundError(BadInputError):
    """No such graph or view is in force."""


class Parameters:
    """A request's query string. Every route also takes `min_commit`."""

    def __init__(self, request: web.Request, known: Collection[str], repeated: str = "") -> None:
        self._query, known = request.query, [*known, "min_commit"]
        for name in known:
            if len(self._query.getall(name, [])) > 1 and name != repeated:
                raise BadInputError(f"{name!r} is given twice")
        if unknown := [name for name in self._query if name not in known]:
            raise BadInputError(f"unknown parameter {unknown[0]!r:.80}; {suggest(unknown[0], known)}")
        self.graph, self.view = request.match_info["graph"], request.match_info.get("view", EDGES)
        self.min_commit = self.count("min_commit", "the number of a commit") or 0

    def text(self, name: str) -> str | None:
        return self._query.get(name)

    def vertex(self, name: str) -> str | None:
        return vertex_text(self._query[name], name) if name in self._query else None

    def vertices(self, name: str) -> tuple[str, ...]:
        return tuple(vertex_text(text, name) for text in self._query.getall(name, []))

    def points(self, ends: Iterable[str]) -> dict[str, tuple[float, float]]:
        """For each end that is given as `END_at=LON,LAT`, its point."""
        found = {}
        for end in ends:
            if (text := self.text(f"{end}_at")) is None:
                continue
            if end in self._query:
                raise BadInputError(f"give either {end!r} or '{end}_at'")
            try:
                x, y = map(float, text.split(","))
            except ValueError:
                x = y = math.nan
            if not abs(x) + abs(y) < 1e100:
                raise BadInputError(f"'{end}_at' must be LONGITUDE,LATITUDE, not {text!r:.60}")
            found[end] = x, y
        return found

    def count(self, name: str, meaning: str, allowed: range = range(10**18)) -> int | None:
        if (text := self.text(name)) is None:
            return None
        if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) not in allowed:
            raise BadInputError(f"{name!r} must be {meaning}, not {text!r:.40}")
        return int(text)


@dataclass(frozen=True)
class Query:
    graph: str
    view: str  # EDGES for the graph itself
    min_commit: int

    most_waiting: ClassVar[int] = 64  # it is refused if so many requests wait for its graph

    def read(self, live: Views, placement: Placement) -> Any:
        """The answer, to be encoded as JSON; or a function that makes it without reading the graph again."""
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

    def shard(self, placement: Placement) -> int:
        """The shard to ask."""
        return placement.shards_with(self.view)[0]


def stamp_of(live: Views) -> dict[str, Any]:
    """The fields that every answer has."""
    clock = {"time": live.stamp.time} if live.clock.timing.clock else {}
    return {"commit": live.stamp.commit, "shard": live.stamp.shard, "epoch": live.stamp.epoch, **clock}


def absent_vertices(live: Views, vertices: Iterable[str | None]) -> list[str]:
    """Warnings about the first few that have no edge."""
    absent = (vertex for vertex in dict.fromkeys(vertices) if vertex is not None and vertex not in live.graph)
    return [f"the vertex {vertex!r:.200} has no edge in the graph" for vertex in itertools.islice(absent, 10)]


def with_warnings(answer: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    return answer | {"warnings": warnings} if warnings else answer
