"""What `status` counts in the user's own Neo4j. It scans their nodes, so it is no part of a health check."""

import time

from pathwatch.storage import host
from pathwatch.storage.database import Database
from pathwatch.storage.outbox import Outbox
from pathwatch.stream.client.status import Status
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.plan import Placement, Plan
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.store.cursors import store_lag
from pathwatch.stream.store.store_access import nodes_of

AWAIT_STORE_S = 1


def add_host_counts(status: Status, database: Database, broker: Broker, plan: Plan) -> None:
    for shard in status.graphs:
        if shard.shard == 0 and (placement := plan.graphs[shard.graph]).config.neo4j:
            shard.source_lag += Outbox(database, broker.config.prefix, shard.graph).count()
            shard.rows_without_node = _rows_without_node(database, broker, shard.graph, placement)


def _rows_without_node(database: Database, broker: Broker, graph: str, placement: Placement) -> int | None:
    """The rows that were published, less those that Neo4j has. None if the store is too far behind to tell."""

    def shards() -> list[ShardProgress]:
        return [state for home in placement.homes if (state := progress_of(broker, home).graphs.get(graph))]

    def is_store_behind() -> bool:
        cursors = database.cursors()
        return any(store_lag(graph, state, cursors) for state in before)

    before, deadline = shards(), time.monotonic() + AWAIT_STORE_S
    while is_store_behind():
        if time.monotonic() > deadline:
            return None
        time.sleep(0.1)
    shapes = placement.config.stored_shapes()
    nodes = nodes_of(placement.config)
    stored = {view: host.count_rows(database, graph, nodes, view, shapes[view]) for view in shapes}
    moments = before, shards()  # rows may have come or gone in between
    published = {view: min(sum(state.rows.get(view, 0) for state in states) for states in moments) for view in shapes}
    return sum(max(0, published[view] - stored[view]) for view in shapes)
