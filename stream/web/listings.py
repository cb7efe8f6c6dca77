"""The routes that list things a page at a time: a view's rows, and the alerts that are firing.

A page comes from one shard, in the order of its keys. The next page is named by the shard and the last key, so the
worker keeps nothing between pages, and paging survives commits and restarts.
"""

import base64
import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgspec
from aiohttp import web

from pathwatch.engines.core.errors import TooMuchWorkError
from pathwatch.errors import BadInputError, suggest
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.alerting.alerts import as_alert
from pathwatch.stream.shard.alerting.rules import AlertEvent
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.distances import MAX_WORK
from pathwatch.stream.web.queries import (
    NotFoundError,
    Parameters,
    Query,
    absent_vertices,
    stamp_of,
    with_warnings,
)

PAGE_SIZE = 1000
MAX_ROWS = 100_000
MAX_ALERTS = 10_000  # each has a path


class Position(msgspec.Struct, frozen=True, array_like=True):
    """Where a page starts."""

    shard: int = 0
    after: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Parameters) -> "Position":
        try:
            token = given.text("after")
            return cls() if token is None else msgspec.json.decode(base64.urlsafe_b64decode(token + "=="), type=cls)
        except ValueError:
            raise BadInputError("'after' must be the 'next' of an earlier page") from None

    def token(self) -> str:
        return base64.urlsafe_b64encode(msgspec.json.encode(self)).decode().rstrip("=")


@dataclass(frozen=True)
class PageQuery(Query):
    position: Position
    limit: int

    def shards(self, placement: Placement) -> list[int]:
        """Those that have anything to list."""
        raise NotImplementedError

    def shard(self, placement: Placement) -> int:
        if not (left := [shard for shard in self.shards(placement) if shard >= self.position.shard]):
            raise BadInputError("'after' is from another listing")
        return left[0]

    def page(self, live: Views, placement: Placement, keys: Sequence[tuple[str, ...]]) -> dict[str, Any]:
        """The fields beside the items. `keys` are those of the items, and of one more if there is one."""
        later = [shard for shard in self.shards(placement) if shard > live.stamp.shard]
        if len(keys) > self.limit:
            return {"next": Position(live.stamp.shard, keys[self.limit - 1]).token(), **stamp_of(live)}
        return {"next": Position(later[0]).token() if later else None, **stamp_of(live)}


def _limit(given: Parameters, most: int) -> int:
    return given.count("limit", f"from 1 to {most:,}", range(1, most + 1)) or PAGE_SIZE


@dataclass(frozen=True)
class RowsQuery(PageQuery):
    source: str | None
    target: str | None
    as_csv: bool

    @classmethod
    def of(cls, request: web.Request) -> Self:
        given = Parameters(request, ("source", "target", "limit", "after", "format"))
        if (form := given.text("format")) not in (None, "json", "csv"):
            raise BadInputError(f"'format' must be json or csv, not {form!r:.40}")
        page = Position.of(given), _limit(given, MAX_ROWS)
        source, target = given.vertex("source"), given.vertex("target")
        return cls(given.graph, given.view, given.min_commit, *page, source, target, form == "csv")

    def shards(self, placement: Placement) -> list[int]:
        return placement.shards_with(self.view, self.target)

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        view = self.view_of(live)
        shape, ends = view.shape, [end for end in (self.source, self.target) if end]
        if shape.is_by_vertex and ends:
            raise BadInputError(f"the rows of view {self.view} have no source or target; its /path answers one vertex")
        rows = live.published_rows(self.view).page(self.limit + 1, self.position.after, self.source, self.target)
        found: dict[str, Any] = {
            "rows": [dict(zip(shape.columns, shape.cells_of(row), strict=True)) for row in rows[: self.limit]],
            "columns": shape.columns,
            **self.page(live, placement, [tuple(shape.cells_of(row)[: len(shape.key)]) for row in rows]),
        }
        warnings = absent_vertices(live, ends or ([] if self.position.after else view.listed_vertices()))
        if self.source:
            try:
                choices = view.choices(self.source, [row["target"] for row in found["rows"]], MAX_WORK)
            except TooMuchWorkError:
                choices = None
                warnings.append("there are no next_hops and backups, as finding them would take too long a search")
            for row, (next_hops, backups) in zip(found["rows"], choices or (), strict=False):
                row |= {"next_hops": next_hops, "backups": backups}
        return with_warnings(found, warnings)


@dataclass(frozen=True)
class AlertsQuery(PageQuery):
    alert: str | None

    @classmethod
    def of(cls, request: web.Request) -> Self:
        given = Parameters(request, ("alert", "limit", "after"))
        page = Position.of(given), _limit(given, MAX_ALERTS)
        return cls(given.graph, given.view, given.min_commit, *page, given.text("alert"))

    def shards(self, placement: Placement) -> list[int]:
        rules = placement.config.alerts
        if self.alert is not None and self.alert not in rules:
            raise NotFoundError(f"unknown alert {self.alert!r:.80}; {suggest(self.alert, rules)}")
        views = {rule.view for name, rule in rules.items() if self.alert in (None, name)}
        return sorted({shard for view in views for shard in placement.shards_with(view)}) or [0]

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        every = (
            (name, key) if isinstance(key, str) else (name, *key)
            for name in live.config.alerts
            if self.alert in (None, name)
            for key in live.alerts.firing(name)
        )
        keys = heapq.nsmallest(self.limit + 1, filter(self.position.after.__lt__, every))
        firing = []
        for name, *ends in keys[: self.limit]:
            view, key = live.config.alerts[name].view, ends[0] if len(ends) == 1 else (ends[0], ends[1])
            distance, path = live.views[view].answer(key) if view in live.views else (math.inf, None)
            now = None if distance == math.inf else distance
            firing.append(as_alert(live.stamp, name, view, AlertEvent(key, True, now, now, path), live.edges))
        return {"firing": firing, **self.page(live, placement, keys)}
