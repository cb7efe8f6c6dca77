"""Removes from Neo4j what the store wrote for a graph, and what follows a graph."""

import logging
import time
from collections.abc import Collection
from contextlib import suppress

from pathwatch.storage import indexes, rechecks, schema
from pathwatch.storage.database import Database
from pathwatch.storage.errors import TriggerError
from pathwatch.storage.trigger import Trigger, followed_graphs
from pathwatch.storage.writer import Writer
from pathwatch.stream.records.plan import Placement, Plan, retired_graphs

log = logging.getLogger(__name__)


def drop_graphs(database: Database, graphs: Collection[str]) -> None:
    for name in graphs:
        remove_graph(database, name)
    indexes.drop_unused(database)


def remove_graph(database: Database, graph: str, epoch: str | None = None) -> None:
    """With `epoch`, the shards that Neo4j has from another epoch stay."""
    cursors = [
        it for it in database.cursors().values() if it.graph == graph and (epoch is None or it.epoch in (epoch, ""))
    ]
    for cursor in cursors:
        Writer(database, cursor).wipe({})
    database.query(schema.DELETE_CURSORS, {"graph": graph, "epoch": epoch})
    if cursors or epoch is None:
        rechecks.delete(database, graph)


def stop_following(database: Database, prefix: str, graph: str) -> None:
    """Remove a graph's trigger and then, once that has stopped writing, its outbox."""
    trigger = Trigger(database, prefix, graph)
    try:
        trigger.uninstall()
    except TriggerError:
        if trigger.is_running():  # without APOC none is
            raise
    with database.waits.waiting_for("APOC to drop the trigger, which takes up to apoc.trigger.refresh") as wait:
        while (is_running := trigger.is_running()) or trigger.outbox.delete_some():
            with suppress(TriggerError):
                if trigger.period():  # a worker follows the graph again
                    return
            if is_running:
                time.sleep(0.2)
            else:
                wait.renew()


def retired_in_store(database: Database, plans: list[Plan]) -> dict[tuple[str, str], Placement]:
    """By name and epoch, the retired graphs that Neo4j still has. A shard gets its epoch only once it is loaded."""
    by_epoch = retired_graphs(plans)
    by_name = {name: at for plan in plans for name, at in plan.graphs.items() if name not in plans[-1].graphs}
    return {
        (cursor.graph, cursor.epoch): placement
        for cursor in database.cursors().values()
        if (placement := by_epoch.get(cursor.epoch) if cursor.epoch else by_name.get(cursor.graph))
    }


def remove_leftovers(database: Database, prefix: str, plans: list[Plan], partition: int | None = None) -> None:
    """Remove the rows of retired graphs, and the triggers of graphs that are no longer followed.

    With `partition`, only the graphs whose shard 0 was there, so that stores do not get in each other's way.
    """
    for (graph, epoch), placement in retired_in_store(database, plans).items():
        if partition in (None, placement.homes[0]):
            remove_graph(database, graph, epoch)
    once_followed = {name: at for plan in plans for name, at in plan.graphs.items() if at.config.is_followed}
    still_followed = {name for name, config in plans[-1].served().items() if config.is_followed}
    if ended := {name for name, at in once_followed.items() if partition in (None, at.homes[0])} - still_followed:
        for graph in ended & followed_graphs(database, prefix):
            stop_following(database, prefix, graph)
            log.info("graph %s no longer follows Neo4j, so its trigger and its outbox were removed", graph)
