"""A shard's alert rules: the alerts of each commit, and the private records from which a restart goes on."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from pathwatch.engines.core.changes import Changes, TableChanges
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import AlertConfig
from pathwatch.stream.core.rules import Key, Rule, Verdict
from pathwatch.stream.formats.alerts import MAX_PATH_BYTES, Alert
from pathwatch.stream.formats.records import FIRING, RULE, Record, Stamp, row_records


class Rebuilt(NamedTuple):
    """A view as a worker starts."""

    view: Table
    differences: TableChanges  # from the rows that were published
    is_new: bool  # nothing is known of its rows, as after it had failed


@dataclass
class Findings:
    """Of one commit. They are encoded at once, as the paths are gone with the next."""

    stamp: Stamp
    alerts: list[bytes] = field(default_factory=list)
    private: list[Record] = field(default_factory=list)

    def add(self, name: str, rule: Rule, verdicts: Iterable[Verdict]) -> None:
        rows = []
        for key, fires, old, new, path in verdicts:
            graph, shard, epoch, commit, _ = self.stamp
            alert = Alert(
                graph=graph,
                shard=shard,
                epoch=epoch,
                commit=commit,
                alert=name,
                view=rule.config.view,
                state="firing" if fires else "cleared",
                old=old,
                new=new,
                path=path if len(msgspec.json.encode(path)) <= MAX_PATH_BYTES else None,
            )
            if isinstance(key, str):
                alert.vertex = key
            else:
                alert.source, alert.target = key
            self.alerts.append(msgspec.json.encode(alert))
            rows.append((key, fires))
        self.private += row_records(name, FIRING, rows)


class Alerts:
    def __init__(self) -> None:
        self._rules: dict[str, Rule] = {}

    def counts(self) -> dict[str, int]:
        """Per rule, how many rows are firing."""
        return {name: len(rule.firing) for name, rule in self._rules.items()}

    def is_firing(self, view: str, key: Key) -> bool:
        return any(key in rule.firing for rule in self._rules.values() if rule.config.view == view)

    def restore(self, record: Record) -> None:
        if record.kind == FIRING:
            firing = self._rules[record.view].firing
            for key, fires in record.rows():
                if fires:
                    firing[key] = None
                else:
                    firing.pop(key, None)
        elif record.options:
            self._set_rule(record.view, msgspec.convert(record.options, AlertConfig))
        else:
            self._rules.pop(record.view, None)

    def _set_rule(self, name: str, config: AlertConfig) -> None:
        self._rules[name] = Rule(config, self._rules[name].firing if name in self._rules else {})

    def start(self, stamp: Stamp, configs: Mapping[str, AlertConfig], views: Mapping[str, Rebuilt]) -> Findings:
        """`views` are those that have not failed."""
        findings = Findings(stamp)
        for name, rule in list(self._rules.items()):
            config = configs.get(name)
            if config is None or (config.view, config.conditions) != (rule.config.view, rule.config.conditions):
                findings.add(name, rule, (Verdict(key, fires=False) for key in rule.firing))
                findings.private.append(Record(view=name, kind=RULE, options={}))
                del self._rules[name]
        for name, config in configs.items():
            if is_new := name not in self._rules or self._rules[name].config != config:
                self._set_rule(name, config)
                findings.private.append(_rule_record(name, config))
            if config.view in views:
                view, differences, view_is_new = views[config.view]
                findings.add(name, self._rules[name], self._rules[name].start(view, differences, is_new or view_is_new))
        return findings

    def follow(self, stamp: Stamp, views: Mapping[str, Table], changes: Changes, committed: bool) -> Findings:
        findings = Findings(stamp)
        for name, rule in self._rules.items():
            if (view := views.get(rule.config.view)) is not None and (committed or changes):
                verdicts = (
                    rule.follow(view, view.changes_in(changes)) if committed else rule.follow_between_commits(view)
                )
                findings.add(name, rule, verdicts)
        return findings

    def snapshot(self) -> Iterator[Record]:
        """Copied now, and encoded when asked for."""
        copies = [(name, rule.config, [(key, True) for key in rule.firing]) for name, rule in self._rules.items()]
        return (
            record
            for name, config, rows in copies
            for records in ([_rule_record(name, config)], row_records(name, FIRING, rows))
            for record in records
        )


def _rule_record(name: str, config: AlertConfig) -> Record:
    return Record(view=name, kind=RULE, options=msgspec.to_builtins(config))
