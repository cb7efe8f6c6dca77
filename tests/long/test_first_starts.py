"""Whether the threads and processes that create the schema get in each other's way is a matter of timing."""

from concurrent.futures import ThreadPoolExecutor, wait

import neo4j
import pytest

from pathwatch.storage import indexes
from pathwatch.storage.schema import Nodes
from pathwatch.stream.config.file import load_config
from pathwatch.stream.store.store_access import connect
from tests.pipeline.deployment import until
from tests.pipeline.test_first_start import GRAPHS, ONLINE, STATES, drop_schema, start_for_the_first_time

NEEDED = [Nodes().indexes(), Nodes("Place", "id").indexes()]


@pytest.mark.parametrize("_attempt", range(30))
def test_the_first_start(deployment, _attempt):
    start_for_the_first_time(deployment)


def create_at_once(deployment):
    with connect(load_config(deployment.configure(GRAPHS)).neo4j) as database, ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda needed: indexes.create(database, needed), NEEDED * 3))
    assert deployment.cypher(STATES) == ONLINE


def test_many_workers_create_the_schema_at_once(deployment):
    deployment.cypher("UNWIND range(1, 3000) AS id CREATE (:Vertex {graph: 'other', id: id}), (:Place {id: id})")
    for _ in range(20):
        drop_schema(deployment)
        create_at_once(deployment)


def test_a_constraint_whose_creation_was_interrupted_is_made_again(deployment):
    def start(statement, threads):
        return threads.submit(deployment.cypher, neo4j.Query(statement, metadata={"of": "worker"}))

    def has_left_an_index():
        """Unless the constraint is too quick, it and `db.awaitIndexes` wait for each other."""
        drop_schema(deployment)
        with ThreadPoolExecutor(2) as threads:  # both fail, as they do when their worker is stopped
            start(Nodes().indexes()[1].creation(), threads)
            until(lambda: deployment.cypher(STATES), every_s=0)
            wait([start("CALL db.awaitIndexes(10)", threads)], timeout=1)
            deployment.cypher(
                "SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.of = 'worker' "
                "TERMINATE TRANSACTIONS id YIELD message RETURN message"
            )
        return deployment.cypher(STATES) == [["Vertex", "POPULATING", None]]

    deployment.cypher("UNWIND range(1, 20000) AS id CREATE (:Vertex {graph: 'other', id: id})")
    until(has_left_an_index)
    create_at_once(deployment)
