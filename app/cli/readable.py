"""Changes as lines for a person, and rows as CSV."""

import csv
import sys
from collections.abc import Iterable, Iterator

from pathwatch.cli.common import printable
from pathwatch.engines.core.rows import Change, EdgeChange, Shape, TreeChange
from pathwatch.stream.formats.alerts import Alert
from pathwatch.stream.formats.records import SHAPES, Record

COLUMNS = {
    "tree": {"vertex": "vertex", "distance": "new", "via": "via", "root": "root"},
    "routes": {"source": "source", "target": "target", "distance": "new", "via": "via"},
    "edges": {"source": "source", "target": "target", "weight": "new"},
}


def print_rows(shape: Shape, chunks: Iterable[Iterable[Change]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS[shape])
    for rows in chunks:
        writer.writerows([getattr(row, field) for field in COLUMNS[shape].values()] for row in rows)


def lines(record: Record) -> Iterator[str]:
    head = f"{_commit(record)} {record.view}"
    if record.kind == "view":
        yield printable(f"{head}: view {record.state}" + (f": {record.reason}" if record.reason else ""))
    elif record.kind in SHAPES:
        yield from (printable(f"{head}: {describe(change)}") for change in record.rows())


def alert_line(alert: Alert) -> str:
    row = alert.vertex or f"{alert.source} to {alert.target}"
    path = alert.path or []
    steps = path if len(path) <= 12 else [*path[:5], f"({len(path) - 10} more)", *path[-5:]]
    move = (
        "no longer watched"
        if alert.state == "cleared" and alert.old is alert.new is None
        else _move(alert, "unreachable")
    )
    head = f"{_commit(alert)} {alert.alert} {alert.state}"
    return printable(f"{head}: {row}  {move}  {' > '.join(steps)}".rstrip())


def _commit(of: Record | Alert) -> str:
    return f"{of.graph}/{of.shard} #{of.commit}" if of.shard else f"{of.graph} #{of.commit}"


def describe(change: Change) -> str:
    if isinstance(change, EdgeChange):
        return f"{change.source} - {change.target}  {_move(change, 'absent')}"
    row = change.vertex if isinstance(change, TreeChange) else f"{change.source} to {change.target}"
    return f"{row}  {_move(change, 'unreachable')}" + (f"  via {change.via}" if change.via is not None else "")


def _move(change: Change | Alert, nothing: str) -> str:
    old, new = (nothing if value is None else f"{value:.10g}" for value in (change.old, change.new))
    return new if change.old == change.new else f"{old} -> {new}"
