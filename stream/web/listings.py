"""The routes that list things a page at a time: a view's rows, and the alerts that are firing.

A page comes from one shard, in the order of its keys. The next page is named by the shard and the last key, so the
worker keeps nothing between pages, and paging survives commits and restarts.
"""

import base64
import heapq
import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypedDict

import msgspec
from msgspec import Meta

from pathwatch.engines.core.errors import TooMuchWorkError
from pathwatch.errors import BadInputError, suggest
from pathwatch.stream.records.alerts import Alert
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.alerting.alerts import as_alert
from pathwatch.stream.shard.alerting.rules import AlertEvent
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.distances import MAX_WORK
from pathwatch.stream.web.parameters import Vertex, about
from pathwatch.stream.web.queries import Answer, Length, NotFoundError, Query, absent_vertices, stamp_of

PAGE_SIZE = 1000
MAX_ROWS = 100_000
MAX_ALERTS = 10_000  # each has a path


class Row(TypedDict, total=False):
    """It has the view's `columns`."""

    vertex: str
    source: str
    target: str
    weight: Length
    distance: Length
    via: str | None
    root: str
    next_hops: list[str]
    backups: list[str]


class RowsAnswer(Answer):
    rows: list[Row]
    columns: Sequence[str]
    next: str | None


class AlertsAnswer(Answer):
    firing: list[Alert]
    next: str | None


class Position(msgspec.Struct, frozen=True, array_like=True):
    """Where a page starts."""

    shard: int = 0
    after: tuple[str, ...] = ()

    def token(self) -> str:
        return base64.urlsafe_b64encode(msgspec.json.encode(self)).decode().rstrip("=")


class PageQuery(Query, frozen=True, kw_only=True):
    after: Annotated[str | None, about("The `next` of the page before")] = None
    limit: int = PAGE_SIZE  # each subclass sets its own bounds

    @property
    def position(self) -> Position:
        if self.after is None:
            return Position()
        try:
            return msgspec.json.decode(base64.urlsafe_b64decode(self.after + "=="), type=Position)
        except ValueError:
            raise BadInputError("'after' must be the 'next' of an earlier page") from None

    def shards(self, placement: Placement) -> list[int]:
        """Those that have anything to list."""
        raise NotImplementedError

    def shard_to_ask(self, placement: Placement) -> int:
        if not (left := [shard for shard in self.shards(placement) if shard >= self.position.shard]):
            raise BadInputError("'after' is from another listing")
        return left[0]

    def next_page(self, live: Views, placement: Placement, keys: Sequence[tuple[str, ...]]) -> str | None:
        """`keys` are those of this page's items, and of one more if there is one."""
        if len(keys) > self.limit:
            return Position(live.stamp.shard, keys[self.limit - 1]).token()
        later = [shard for shard in self.shards(placement) if shard > live.stamp.shard]
        return Position(later[0]).token() if later else None


class RowsQuery(PageQuery, frozen=True, kw_only=True):
    limit: Annotated[int, Meta(ge=1, le=MAX_ROWS), about("The size of a page", f"from 1 to {MAX_ROWS:,}")] = PAGE_SIZE
    source: Annotated[Vertex | None, about("Only the rows with this source")] = None
    target: Annotated[Vertex | None, about("Only the rows with this target")] = None
    format: Annotated[Literal["json", "csv"], about("CSV takes neither `limit` nor `after`")] = "json"

    def shards(self, placement: Placement) -> list[int]:
        return placement.shards_with(self.view, self.target)

    def read(self, live: Views, placement: Placement) -> RowsAnswer:
        view = self.view_of(live)
        shape, ends = view.shape, [end for end in (self.source, self.target) if end]
        if shape.is_by_vertex and ends:
            raise BadInputError(f"the rows of view {self.view} have no source or target; its /path answers one vertex")
        rows = live.published_rows(self.view).page(self.limit + 1, self.position.after, self.source, self.target)
        found: list[Any] = [dict(zip(shape.columns, shape.cells_of(row), strict=True)) for row in rows[: self.limit]]
        next_page = self.next_page(live, placement, [tuple(shape.cells_of(row)[: len(shape.key)]) for row in rows])
        warnings = absent_vertices(live, ends or ([] if self.position.after else view.listed_vertices()))
        if self.source:
            try:
                choices = view.choices(self.source, [row["target"] for row in found], MAX_WORK)
            except TooMuchWorkError:
                choices = None
                warnings.append("there are no next_hops and backups, as finding them would take too long a search")
            for row, (next_hops, backups) in zip(found, choices or (), strict=False):
                row |= {"next_hops": next_hops, "backups": backups}
        return RowsAnswer(found, shape.columns, next_page, warnings=warnings, **stamp_of(live))


class AlertsQuery(PageQuery, frozen=True, kw_only=True):
    limit: Annotated[int, Meta(ge=1, le=MAX_ALERTS), about("The size of a page", f"from 1 to {MAX_ALERTS:,}")] = (
        PAGE_SIZE
    )
    alert: Annotated[str | None, about("Only this rule's alerts")] = None

    def shards(self, placement: Placement) -> list[int]:
        rules = placement.config.alerts
        if self.alert is not None and self.alert not in rules:
            raise NotFoundError(f"unknown alert {self.alert!r:.80}; {suggest(self.alert, rules)}")
        views = {rule.view for name, rule in rules.items() if self.alert in (None, name)}
        return sorted({shard for view in views for shard in placement.shards_with(view)}) or [0]

    def read(self, live: Views, placement: Placement) -> AlertsAnswer:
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
        return AlertsAnswer(firing, self.next_page(live, placement, keys), **stamp_of(live))
