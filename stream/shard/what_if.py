"""What a batch would do to a shard's views and alerts. Nothing stays changed, and nothing is published."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, TypeVar

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.changes import Changes, TableChanges
from pathwatch.engines.core.errors import ViewTooLargeError
from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import takes_trials
from pathwatch.stream.shard.alerting.rules import AlertEvent
from pathwatch.stream.shard.views import Views

T = TypeVar("T")


class Outcome(NamedTuple):
    edges: TableChanges
    views: dict[str, TableChanges]
    alerts: Iterator[tuple[str, AlertEvent]]  # by the rule's name, without paths, and as if no rule had to wait


class Harm(NamedTuple):
    """What a failure does to the rows of all views together."""

    is_single_point: bool  # it cuts off a row that is not of a failed vertex itself
    cut_off: int
    longer: int
    worst: float
    alerts: Counter[str]  # per rule, the rows that begin to fire


class WhatIf:
    def __init__(self, live: Views) -> None:
        if live.config.single_pass:
            raise BadInputError(f"graph {live.stamp.graph} has a single-pass spanner, and so answers no what-if")
        self._live = live
        self.views = {name: view for name, view in live.views.items() if takes_trials(live.config.views[name])}
        self.left_out = [name for name in live.config.views if name not in self.views]

    def ask(self, updates: Batch | list[Any], then: Callable[[Outcome], T]) -> T:
        """`then` may read the graph and the covered views as they would be."""
        live, views = self._live, self.views

        def describe(changes: Changes) -> T:
            withdrawn = {name: view.take_withdrawn() for name, view in views.items()}
            tables = {name: view.changes_in(changes) for name, view in views.items()}
            may_alert = changes or any(withdrawn.values())
            alerts = live.alerts.preview(views, tables, withdrawn) if may_alert else iter(())
            return then(Outcome(live.edges.changes_in(changes), tables, alerts))

        try:
            if isinstance(updates, Batch):
                updates = live.preview_edits(updates, views)
            return live.edges.trial(updates, views.values(), describe)
        except ViewTooLargeError as error:
            raise BadInputError(f"these updates would fail a view: {error}") from None
        finally:
            for view in views.values():
                view.take_withdrawn()

    def harm(self, updates: list[Any], failed_vertices: Collection[str] = ()) -> Harm:
        def measure(outcome: Outcome) -> Harm:
            harms = [table.harm(failed_vertices) for table in outcome.views.values()]
            lost, others, longer, worst = zip(*harms, strict=True)
            firing = Counter(name for name, event in outcome.alerts if event.fires)
            return Harm(any(others), sum(lost), sum(longer), max(worst), firing)

        return self.ask(updates, measure)
