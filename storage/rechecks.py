"""Requests that the store check its rows on the user's nodes, which may be new or have another key or label.

`import` and the reader of an outbox make them, and the store of each shard deletes its own when it is done.
"""

from typing import NamedTuple

from pathwatch.storage.database import Database, Transaction
from pathwatch.storage.errors import check_version

VERSION = 1
MOST_REQUESTS, MOST_NODES = 2000, 20_000  # to take at a time


class Rechecks(NamedTuple):
    ids: list[str]
    nodes: list[str] | None  # their element ids, or None for all


def request(tx: Transaction, graph: str, shards: int, nodes: list[str] | None) -> None:
    tx.run(
        "UNWIND range(0, $shards - 1) AS shard CREATE (:PathwatchRecheck "
        f"{{version: {VERSION}, id: randomUUID(), at: timestamp(), graph: $graph, shard: shard, nodes: $nodes}})",
        graph=graph,
        shards=shards,
        nodes=nodes,
    )


def request_all(database: Database, graph: str, shards: int) -> None:
    with database.transaction("note that the nodes need a recheck") as tx:
        request(tx, graph, shards, None)


def waiting(database: Database, until: int | None = None) -> set[tuple[str, int]]:
    """The graphs and shards that have a request, or one that was made up to that time of Neo4j's clock."""
    statement = "MATCH (c:PathwatchRecheck) WHERE $until IS NULL OR c.at <= $until RETURN DISTINCT c.graph, c.shard"
    return {(graph, shard) for graph, shard in database.query(statement, {"until": until})[1]}


def read(database: Database, graph: str, shard: int) -> Rechecks:
    own, names = "MATCH (c:PathwatchRecheck {graph: $graph, shard: $shard})", {"graph": graph, "shard": shard}
    # This leaves the other requests, as only they tell that a node without the label has had it.
    if found := database.query(f"{own} WHERE c.nodes IS NULL RETURN c.version, c.id", names)[1]:
        check_version(max((version or 0 for version, _ in found), default=0), VERSION)
        return Rechecks([name for _, name in found], None)
    ids, all_nodes = [], set[str]()
    statement = f"{own} WHERE c.nodes IS NOT NULL RETURN c.version, c.id, c.nodes LIMIT {MOST_REQUESTS}"
    for version, name, nodes in database.stream(statement, names, page_rows=10):
        check_version(version, VERSION)
        ids.append(name)
        all_nodes.update(nodes)
        if len(all_nodes) >= MOST_NODES:
            break
    return Rechecks(ids, list(all_nodes))


def delete(database: Database, graph: str, ids: list[str] | None = None) -> None:
    statement = "MATCH (c:PathwatchRecheck {graph: $graph}) WHERE $ids IS NULL OR c.id IN $ids DETACH DELETE c"
    database.query(statement, {"graph": graph, "ids": ids})
