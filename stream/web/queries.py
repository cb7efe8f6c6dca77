"""What a request asks, and which shard can answer it."""

from typing import NamedTuple, Self

from aiohttp import web

from pathwatch.stream.config.settings import EDGES, is_divisible, shard_of
from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.formats.plan import Plan
from pathwatch.stream.names import vertex_text


class NotFoundError(BadInputError):
    """No such graph or view is in force."""


class PathQuery(NamedTuple):
    graph: str
    view: str  # EDGES for the graph itself
    vertex: str | None
    source: str | None
    target: str | None

    @classmethod
    def of(cls, request: web.Request) -> Self:
        ends = []
        for name in ("vertex", "source", "target"):
            values = request.query.getall(name, [])
            if len(values) > 1:
                raise BadInputError(f"{name!r} is given twice")
            ends.append(vertex_text(values[0], name) if values else None)
        return cls(request.match_info["graph"], request.match_info.get("view", EDGES), *ends)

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
