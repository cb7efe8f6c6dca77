"""Formats changes and alerts as readable lines."""

from collections.abc import Iterator

from pathwatch.cli.common import printable
from pathwatch.engines.core.rows import SHAPES, Change
from pathwatch.stream.formats.alerts import Alert
from pathwatch.stream.formats.records import Record

_SHAPE_OF = {shape.change: shape for shape in SHAPES.values()}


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
    shape, via = _SHAPE_OF[type(change)], getattr(change, "via", None)
    row = shape.separator.join(str(getattr(change, field)) for field in shape.key)
    return f"{row}  {_move(change, shape.no_value)}" + (f"  via {via}" if via is not None else "")


def _move(change: Change | Alert, nothing: str) -> str:
    old, new = (nothing if value is None else f"{value:.10g}" for value in (change.old, change.new))
    return new if change.old == change.new else f"{old} -> {new}"
