"""What a request asks, and which shard can answer it."""

import re
from typing import NamedTuple, Self

from aiohttp import web

from pathwatch.stream.config.settings import EDGES, is_divisible, shard_of
from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.formats.plan import Plan
from pathwatch.stream.names import vertex_text

PARAMETERS = ("vertex", "source", "target", "min_commit")


class NotFoundError(BadInputError):
    """No such graph or view is in force."""


class PathQuery(NamedTuple):
    graph: str
    view: str  # EDGES for the graph itself
    vertex: str | None
    source: str | None
    target: str | None
    min_commit: int
    ignored: list[str]  # the names of the parameters that mean nothing here

    @classmethod
    def of(cls, request: web.Request) -> Self:
        for name in PARAMETERS:
            if len(request.query.getall(name, [])) > 1:
                raise BadInputError(f"{name!r} is given twice")
        vertex, source, target = (
            vertex_text(request.query[name], name) if name in request.query else None for name in PARAMETERS[:3]
        )
        if not re.fullmatch(r"[0-9]{1,18}", min_commit := request.query.get("min_commit", "0")):
            raise BadInputError(f"'min_commit' must be the number of a commit, not {min_commit!r:.40}")
        graph, view = request.match_info["graph"], request.match_info.get("view", EDGES)
        ignored = [name for name in dict.fromkeys(request.query) if name not in PARAMETERS]
        return cls(graph, view, vertex, source, target, int(min_commit), ignored)

    def home(self, plan: Plan) -> tuple[int, str]:
        """The partition to ask, and the graph's epoch."""
        if (placement := plan.graphs.get(self.graph)) is None:
            raise NotFoundError(f"unknown graph {self.graph!r:.80}; {suggest(self.graph, plan.graphs)}")
        views, shard = placement.config.views, 0
        if self.view in views:
            shard = placement.view_shards[self.view][0]
            if self.target and is_divisible(views[self.view]):
                shard = shard_of(self.target, placement.config.shards)
        elif self.view != EDGES:
            raise NotFoundError(f"unknown view {self.view!r:.80}; {suggest(self.view, [*views, EDGES])}")
        return placement.homes[shard], placement.epoch
