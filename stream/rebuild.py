"""Has Neo4j loaded anew from Kafka."""

import time
from collections.abc import Collection
from contextlib import suppress

from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.errors import CursorMovedError
from pathwatch.storage.writer import Writer
from pathwatch.stream.broker import Broker
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.plan import Plan
from pathwatch.stream.store import Store


def rebuild(broker: Broker, database: Database, plan: Plan, graphs: Collection[str]) -> None:
    """A store that runs does the loading. If there is none, it is done here."""
    _reset(database, plan, graphs)
    shards = [(name, shard) for name in graphs for shard in range(len(plan.graphs[name].homes))]
    while True:
        cursors = database.cursors()
        due = [(name, shard) for name, shard in shards if cursors.get((name, shard), Cursor(name, shard)).position < 0]
        if not due:
            return
        if broker.members("store"):
            time.sleep(0.25)
            continue
        with suppress(CursorMovedError):  # one has started after all
            name, shard = due[0]
            store = Store(database, plan.graphs[name].homes[shard])
            store.open(broker)
            if name in store.stopped:
                raise PathwatchError(store.stopped[name])


def _reset(database: Database, plan: Plan, graphs: Collection[str]) -> None:
    while True:
        with suppress(CursorMovedError):  # a running store wrote in between
            for (name, shard), cursor in database.cursors().items():
                if name in graphs and shard >= len(plan.graphs[name].homes):  # left by another log
                    writer = Writer(database, cursor)
                    writer.wipe({})
                    writer.forget()
                elif name in graphs:
                    Writer(database, cursor).invalidate()
            return
