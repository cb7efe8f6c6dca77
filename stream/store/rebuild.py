"""Reloads graphs into Neo4j from Kafka, or removes what the store wrote."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress

from pathwatch.errors import ReopenError
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.errors import CursorMovedError
from pathwatch.storage.writer import Writer
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.log import KafkaLog
from pathwatch.stream.log.kafka.problems import ACTIVITY, read_problems
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.log.recovery import recover
from pathwatch.stream.records.plan import Placement, Plan
from pathwatch.stream.store.cursors import has_other_epoch, other_epoch_message
from pathwatch.stream.store.removal import remove_graph
from pathwatch.stream.store.shard_store import ShardStore

NOTE_EVERY_S = 10


def rebuild(
    broker: Broker, database: Database, plan: Plan, graphs: Collection[str], note: Callable[[str], None]
) -> None:
    """Reload the graphs. A running store worker does the loading; if there is none, this function does."""
    for home in {home for name in graphs for home in plan.graphs[name].homes}:
        progress = progress_of(broker, home)
        # Check that Kafka can restore the graphs before discarding Neo4j's copy, which may be the only one left.
        recover(broker, home, progress, progress.graphs.keys() & graphs).raise_if_lost()
    for name in graphs:
        _reset(database, name, plan.graphs[name].epoch)
    noted = {other_epoch_message(name) for name in graphs}
    shards = [(name, shard) for name in graphs for shard in range(len(plan.graphs[name].homes))]
    note_at = time.monotonic() + NOTE_EVERY_S
    while True:
        cursors = database.cursors()
        due = [(name, shard) for name, shard in shards if cursors.get((name, shard), Cursor(name, shard)).position < 0]
        if not due:
            return
        if broker.members("store"):
            for problem in {it.text for found in read_problems(broker, "store").values() for it in found} - noted:
                noted.add(problem)
                note(f"waiting, as {problem}")
            if time.monotonic() > note_at:
                note_at += NOTE_EVERY_S
                for it in (it for found in read_problems(broker, ACTIVITY["store"]).values() for it in found):
                    note(f"graph {it.graph} is {it.text}")
            time.sleep(0.25)
            continue
        name, shard = due[0]
        with suppress(ReopenError):  # a store worker has started meanwhile
            _load(broker, database, plan.graphs[name], cursors.get((name, shard), Cursor(name, shard)), note)


def _load(broker: Broker, database: Database, graph: Placement, cursor: Cursor, note: Callable[[str], None]) -> None:
    store = ShardStore(KafkaLog(broker.config), database, graph, cursor, None)
    store.start(only_load=True)
    while store.thread.is_alive():
        store.thread.join(NOTE_EVERY_S)
        if activity := store.activity():
            note(f"graph {cursor.graph} is {activity}")
    if store.error:
        raise store.error


def _reset(database: Database, graph: str, epoch: str) -> None:
    """Invalidate the graph's cursors, so that any store that is running, or starts later, reloads the graph."""
    while True:
        with suppress(CursorMovedError):  # a running store wrote in between
            cursors = database.cursors()
            writers = [Writer(database, cursor) for cursor in cursors.values() if cursor.graph == graph]
            if not has_other_epoch(cursors, graph, epoch):
                for writer in writers:
                    writer.invalidate()
                return
            # The other log may have placed views in other shards, so remove the whole graph. No store writes while a
            # cursor from the other log remains.
            return remove_graph(database, graph)
