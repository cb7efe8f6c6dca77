"""A shard's alert rules. They produce each commit's alerts, and the private records that restore their state."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from pathwatch.engines.core.changes import Changes, TableChanges
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.table import GraphTable, Table
from pathwatch.stream.config.settings import AlertConfig
from pathwatch.stream.records.alerts import MAX_LINKS_BYTES, MAX_PATH_BYTES, Alert
from pathwatch.stream.records.commits import FIRING, RULE, TIMERS, Record, Stamp, row_records
from pathwatch.stream.shard.alerting.rules import AlertEvent, Rule
from pathwatch.stream.shard.alerting.timers import Key

SPARE_FIRING_ROWS = 10_000  # for departed vertices, beyond the most rows that the view has had at once


class RebuiltView(NamedTuple):
    """A view that has just been rebuilt during a restore."""

    view: Table
    differences: TableChanges  # from the rows that were published
    is_new: bool  # True if its earlier rows are unknown, for example because the view had failed


@dataclass
class AlertOutput:
    """The alerts and private records of one commit. Alerts are encoded at once: the next batch changes the paths."""

    stamp: Stamp
    edges: GraphTable
    alerts: list[bytes] = field(default_factory=list)
    private: list[Record] = field(default_factory=list)

    def add(self, name: str, rule: Rule, events: Iterable[AlertEvent]) -> None:
        rows = []
        for event in events:
            self.alerts.append(msgspec.json.encode(as_alert(self.stamp, name, rule.config.view, event, self.edges)))
            rows.append((event.key, event.fires))
        self.private += row_records(name, FIRING, rows)
        self.private += row_records(name, TIMERS, rule.timers.take_changed())


def as_alert(stamp: Stamp, name: str, view: str, event: AlertEvent, edges: GraphTable) -> Alert:
    key, fires, old, new, path = event
    graph, shard, epoch, commit, _, time = stamp
    alert = Alert(
        graph=graph,
        shard=shard,
        epoch=epoch,
        commit=commit,
        time=msgspec.UNSET if time is None else time,
        alert=name,
        view=view,
        state="firing" if fires else "cleared",
        old=old,
        new=new,
        path=path if len(msgspec.json.encode(path)) <= MAX_PATH_BYTES else None,
    )
    if (links := edges.links_along(alert.path)) is not None and len(msgspec.json.encode(links)) <= MAX_LINKS_BYTES:
        alert.links = links
    if isinstance(key, str):
        alert.vertex = key
    else:
        alert.source, alert.target = key
    return alert


class Alerts:
    def __init__(self) -> None:
        self._rules: dict[str, Rule] = {}
        self._limited: set[str] = set()

    def counts(self) -> dict[str, int]:
        """Per rule, how many rows are firing."""
        return {name: len(rule.firing) for name, rule in self._rules.items()}

    def most_firing(self, view: str) -> int:
        return max((len(rule.firing) for rule in self._rules.values() if rule.config.view == view), default=0)

    def restore(self, record: Record) -> None:
        if record.kind == FIRING:
            firing = self._rules[record.view].firing
            for key, fires in record.rows():
                if fires:
                    firing[key] = None
                else:
                    firing.pop(key, None)
        elif record.kind == TIMERS:
            self._rules[record.view].timers.restore(record.rows())
        elif record.options:
            self._set_rule(record.view, msgspec.convert(record.options, AlertConfig))
        else:
            self._rules.pop(record.view, None)

    def _set_rule(self, name: str, config: AlertConfig) -> None:
        self._rules[name] = Rule(config, self._rules.get(name))

    def start(
        self,
        output: AlertOutput,
        configs: Mapping[str, AlertConfig],
        views: Mapping[str, RebuiltView],
        now: float | None = None,
    ) -> None:
        """Apply the configured rules after a restore. `views` holds the views that have not failed.

        Without `now`, new timers start with the next batch.
        """
        for name, rule in list(self._rules.items()):
            config = configs.get(name)
            if config is None or (config.view, config.conditions) != (rule.config.view, rule.config.conditions):
                output.add(name, rule, (AlertEvent(key, fires=False) for key in rule.firing))
                output.private.append(Record(view=name, kind=RULE, options={}))
                del self._rules[name]
        for name, config in configs.items():
            if is_new := name not in self._rules or self._rules[name].config != config:
                self._set_rule(name, config)
                output.private.append(_rule_record(name, config))
            self._rules[name].now = now
            if config.view in views:
                view, differences, view_is_new = views[config.view]
                output.add(name, self._rules[name], self._rules[name].start(view, differences, is_new or view_is_new))

    def set_time(self, now: float | None, is_other_clock: bool) -> None:
        """Before `follow`."""
        for rule in self._rules.values():
            rule.set_time(now, is_other_clock)

    def view_with_due_timer(self, now: float, views: Collection[str]) -> str | None:
        """Only the rules on these views count, as the others have failed."""
        rules = (rule for rule in self._rules.values() if rule.config.view in views)
        return next((rule.config.view for rule in rules if rule.timers.next_deadline() <= now), None)

    def waiting_count(self) -> int:
        """Of the rows that wait to fire or to clear."""
        return sum(len(rule.timers) for rule in self._rules.values())

    def has_missed_timer(self) -> bool:
        return any(rule.has_missed_timer for rule in self._rules.values())

    def has_unstarted_timers(self) -> bool:
        return any(rule.timers.unstarted() for rule in self._rules.values())

    def view_with_due_alert(
        self, views: Mapping[str, Table], withdrawn: Mapping[str, Collection[Key]], edges_changed: bool
    ) -> str | None:
        """After `set_time`, for a batch that has changed no row."""
        for rule in self._rules.values():
            if (name := rule.config.view) in views and rule.has_due_alert(views[name], withdrawn[name], edges_changed):
                return name
        return None

    def follow(
        self,
        output: AlertOutput,
        views: Mapping[str, Table],
        changes: Changes | None,
        withdrawn: Mapping[str, Collection[Key]],
    ) -> None:
        """`changes` is None if the batch makes no commit. `withdrawn` has the rows that each view no longer keeps."""
        for name, rule in self._rules.items():
            if (view := views.get(rule.config.view)) is None:
                output.add(name, rule, ())  # its timers may have started
                continue
            output.add(name, rule, rule.stop_watching(gone := withdrawn[rule.config.view]))
            if changes is not None:
                output.add(name, rule, rule.follow(view, view.changes_in(changes), gone))
                output.add(name, rule, rule.follow_timers(view, view.changes_in(changes)))

    def preview(
        self, views: Mapping[str, Table], changes: Mapping[str, TableChanges], withdrawn: Mapping[str, Collection[Key]]
    ) -> Iterator[tuple[str, AlertEvent]]:
        for name, rule in self._rules.items():
            if (view := rule.config.view) in views:
                yield from ((name, event) for event in rule.preview(views[view], changes[view], withdrawn[view]))

    def limit_firing(self, output: AlertOutput, graph: Graph, peak_rows: Mapping[str, int]) -> list[str]:
        """Add to `output` the rows that clear because too many fire, and return a warning the first time.

        No single outage reaches the limit. Only vertices that keep coming and going do.
        """
        if not output.alerts:
            return []
        warnings = []
        for name, rule in self._rules.items():
            most, before = peak_rows.get(rule.config.view, 0) + SPARE_FIRING_ROWS, len(rule.firing)
            output.add(name, rule, rule.drop_departed(graph, most))
            if len(rule.firing) < before and name not in self._limited:
                self._limited.add(name)
                warnings.append(
                    f"alert {name} has reached its limit of {most:,} firing rows for vertices that have left the "
                    "graph, so the oldest now clear; list the rows that must fire until they are back"
                )
        return warnings

    def firing(self, name: str) -> Collection[Key]:
        return self._rules[name].firing if name in self._rules else ()

    def snapshot(self) -> Iterator[Record]:
        """The rules, their firing rows and their timers. They are copied now, and encoded lazily."""
        copies = [
            (name, rule.config, [(key, True) for key in rule.firing], rule.timers.rows())
            for name, rule in self._rules.items()
        ]
        return (
            record
            for name, config, rows, timers in copies
            for records in (
                [_rule_record(name, config)],
                row_records(name, FIRING, rows),
                row_records(name, TIMERS, timers),
            )
            for record in records
        )


def _rule_record(name: str, config: AlertConfig) -> Record:
    return Record(view=name, kind=RULE, options=msgspec.to_builtins(config))
