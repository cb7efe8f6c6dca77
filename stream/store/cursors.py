"""Compares the cursors in Neo4j with the log: how far the store is behind, and whether it holds the same log."""

from typing import TypeAlias

from pathwatch.storage.cursor import Cursor
from pathwatch.stream.records.progress import ShardProgress

Cursors: TypeAlias = dict[tuple[str, int], Cursor]  # by graph and shard


def other_epoch_message(graph: str) -> str:
    return f"Neo4j holds graph {graph} from another log; `pathwatch rebuild-store` replaces it with this one"


def has_other_epoch(cursors: Cursors, graph: str, epoch: str) -> bool:
    """Whether any shard of the graph in Neo4j has another epoch, and so was written from another log."""
    return any(cursor.graph == graph and cursor.epoch not in ("", epoch) for cursor in cursors.values())


def store_problem(graph: str, state: ShardProgress, cursors: Cursors) -> str | None:
    return other_epoch_message(graph) if has_other_epoch(cursors, graph, state.epoch) else None


def store_lag(graph: str, state: ShardProgress, cursors: Cursors) -> int:
    cursor = cursors.get((graph, state.shard))
    usable = cursor and cursor.epoch == state.epoch and cursor.position >= 0
    return max(0, state.commit - cursor.commit) if cursor and usable else state.commit
