"""A commit as the client hands it to a program."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pathwatch.engines.core.rows import SHAPES
from pathwatch.stream.records.commits import Record


@dataclass(frozen=True, kw_only=True)
class Commit:
    """The net changes that one batch made to one shard of a graph.

    Attributes:
        number: Counts from 1 per graph and shard, without gaps.
        offset: The offset of the last update record applied, or -1.
        time: In seconds since 1970: the graph's clock, or without one the timestamp of that record.
        snapshot: If true, `changes` holds every row as of this commit, each with an `old` of None.
        views: Per view that was added, changed, removed or has failed, the records that say so, as dicts
            with `state`, `options` and `reason`. They come before `changes`, and a view that was removed
            or has failed loses all its rows.
        changes: Per view its changes, with the graph's own edges under "edges".
    """

    graph: str
    shard: int
    epoch: str
    number: int
    offset: int
    time: float | None = None
    snapshot: bool = False
    views: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    changes: dict[str, list[Any]] = field(default_factory=dict)


def group_into_commits(records: Iterable[tuple[Record, bool]]) -> Iterator[Commit]:
    """Group `(record, is_snapshot)` pairs into commits. Records of different shards may be interleaved."""
    unfinished: dict[tuple[str, int], Commit] = {}
    for record, snapshot in records:
        graph, shard, epoch, number, offset, time = record.stamp
        commit = unfinished.pop((epoch, shard), None) or Commit(
            graph=graph, shard=shard, epoch=epoch, number=number, offset=offset, time=time, snapshot=snapshot
        )
        if record.kind == "view":
            notice = {"state": record.state, "options": record.options, "reason": record.reason}
            commit.views.setdefault(record.view, []).append(notice)
        elif record.kind in SHAPES:
            commit.changes.setdefault(record.view, []).extend(record.rows())
        if record.last:
            yield commit
        else:
            unfinished[epoch, shard] = commit
