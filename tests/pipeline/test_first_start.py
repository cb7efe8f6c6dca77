"""The store and the followers create our indexes and constraints at the same time, and mend broken ones."""

import pytest

from pathwatch.storage import indexes
from pathwatch.storage.errors import StoreError
from pathwatch.storage.schema import Nodes
from pathwatch.stream.config.file import load_config
from pathwatch.stream.store.store_access import connect
from tests.pipeline.cypher_writes import FOLLOWED
from tests.pipeline.deployment import until

GRAPHS = FOLLOWED + '[graphs.plain]\nviews.near = { kind = "tree", roots = ["s"] }\n'
STATES = "SHOW RANGE INDEXES YIELD labelsOrTypes, state, owningConstraint RETURN labelsOrTypes[0] AS label, state, "
STATES += "owningConstraint ORDER BY label"
ONLINE = [
    ["PathwatchCursor", "ONLINE", "pathwatch_cursor"],
    ["Place", "ONLINE", None],
    ["Vertex", "ONLINE", "pathwatch_vertex"],
]


def drop_schema(deployment):
    for kind, show in (("CONSTRAINT", "SHOW CONSTRAINTS"), ("INDEX", "SHOW RANGE INDEXES")):
        for (name,) in deployment.cypher(f"{show} YIELD name"):
            deployment.cypher(f"DROP {kind} `{name}`")


def start_for_the_first_time(deployment):
    drop_schema(deployment)
    # With these, an index takes long enough to build that the others meet it half-made.
    deployment.cypher("UNWIND range(2, 3000) AS id CREATE (:Vertex {graph: 'other', id: id})")
    deployment.cypher("CREATE (:Place {id: 0})-[:ROAD {km: 7}]->(:Place {id: 9})")
    deployment.configure(GRAPHS)
    worker = deployment.start()
    stored = (
        "MATCH (a:Place {id: 9})-[:DEPOT]->(), (b:Vertex {graph: 'plain'}) RETURN a.depot_distance, b.near_distance"
    )
    until(lambda: deployment.cypher(stored) == [[7, 0]], timeout_s=60, every_s=0.2)
    assert deployment.cypher(STATES)[:3] == ONLINE
    assert "has stopped" not in worker.log


def test_a_followed_and_an_ordinary_graph_are_both_stored(deployment):
    start_for_the_first_time(deployment)


def test_a_half_made_constraint_and_a_failed_index_are_replaced(deployment):
    drop_schema(deployment)
    needed = [*Nodes().indexes(), *Nodes("Place", "id").indexes()]
    deployment.cypher("CREATE INDEX pathwatch_vertex FOR (v:Vertex) ON (v.graph, v.id)")
    deployment.cypher("CREATE (:Place {id: $long}), (:Other {id: $long})", long="x" * 20_000)
    deployment.cypher("CREATE INDEX unrelated FOR (v:Other) ON (v.id)")  # it fails too
    with connect(load_config(deployment.configure(GRAPHS)).neo4j) as database:
        with pytest.raises(StoreError, match=r"could not build the index pathwatch_nodes_\w+ on :Place\(id\): .*large"):
            indexes.create(database, needed)
        deployment.cypher("MATCH (v:Place) DELETE v")
        indexes.create(database, needed)
    assert deployment.cypher(STATES) == [["Other", "FAILED", None], *ONLINE]
    deployment.cypher("DROP INDEX unrelated")
