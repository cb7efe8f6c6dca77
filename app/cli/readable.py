"""Formats changes and alerts as readable lines."""

from collections.abc import Iterator
from typing import Any

from pathwatch.cli.common import printable
from pathwatch.engines.core.rows import SHAPES, Change
from pathwatch.engines.core.times import time_text
from pathwatch.stream.records.alerts import Alert
from pathwatch.stream.records.commits import Record

_SHAPE_OF = {shape.change: shape for shape in SHAPES.values()}


def lines(record: Record) -> Iterator[str]:
    head = f"{_commit(record)} {record.view}"
    if record.kind == "view":
        yield printable(f"{head}: view {record.state}" + (f": {record.reason}" if record.reason else ""))
    elif record.kind in SHAPES:
        yield from (printable(f"{head}: {describe(change)}") for change in record.rows())


def alert_line(alert: Alert) -> str:
    row = alert.vertex or f"{alert.source} to {alert.target}"
    path, links = alert.path or [], alert.links or []
    path = [*path[:1], *(f"{_step(links[at] if links else {})} {vertex}" for at, vertex in enumerate(path[1:]))]
    steps = path if len(path) <= 12 else [*path[:5], f"> ({len(path) - 10} more)", *path[-5:]]
    move = (
        "no longer watched"
        if alert.state == "cleared" and alert.old is alert.new is None
        else _move(alert, "unreachable")
    )
    head = f"{_commit(alert)} {alert.alert} {alert.state}"
    return printable(f"{head}: {row}  {move}  {' '.join(steps)}".rstrip())


def _commit(of: Record | Alert) -> str:
    when = f"{time_text(of.time // 1)} " if isinstance(of.time, float) else ""
    return f"{when}{of.graph}/{of.shard} #{of.commit}" if of.shard else f"{when}{of.graph} #{of.commit}"


def _step(link: dict[str, Any]) -> str:
    labels = [link.get("link"), None if link.get("time") is None else time_text(link["time"] // 1)]
    return f"-[{' '.join(filter(None, labels))}]>" if any(labels) else ">"


def describe(change: Change) -> str:
    shape, via = _SHAPE_OF[type(change)], getattr(change, "via", None)
    row = shape.separator.join(str(getattr(change, field)) for field in shape.key)
    return f"{row}  {_move(change, shape.no_value)}" + (f"  via {via}" if via is not None else "")


def _move(change: Change | Alert, nothing: str) -> str:
    old, new = (nothing if value is None else f"{value:.10g}" for value in (change.old, change.new))
    return new if change.old == change.new else f"{old} -> {new}"
