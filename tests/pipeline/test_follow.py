"""Writes in Cypher become updates, and the user's nodes get their rows."""

import random

from tests.pipeline import cypher_writes
from tests.pipeline.cypher_writes import FOLLOWED

OUTBOX = "MATCH (n) WHERE any(label IN labels(n) WHERE label STARTS WITH 'PathwatchOutbox')"


def test_random_writes_are_followed_and_ours_never_come_back(deployment):
    rng = random.Random(1)
    deployment.configure(FOLLOWED + "shards = 2", partitions=2)
    cypher_writes.create(deployment)
    worker = deployment.start()
    while "follows Neo4j" not in worker.log:  # before the trigger runs, and during the import
        assert worker.process.poll() is None
        assert "has stopped" not in worker.log
        cypher_writes.write(deployment, rng)
    for _ in range(3):
        cypher_writes.check(deployment)
        cypher_writes.create(deployment)
        for _ in range(40):
            cypher_writes.write(deployment, rng)
    assert "follow = true" in deployment.refusal("import")

    deployment.run("status", "--wait")
    worker.kill()
    for _ in range(40):
        cypher_writes.write(deployment, rng)
    cypher_writes.create(deployment)
    assert deployment.status()["graphs"][0]["source_lag"] > 0
    worker = deployment.serve()
    assert cypher_writes.check(deployment) == cypher_writes.ALL_ROWS
    assert "importing" not in worker.log

    sent = len(deployment.topic("updates"))
    deployment.run("rebuild-store")
    cypher_writes.check(deployment)
    assert len(deployment.topic("updates")) == sent
    assert deployment.cypher(f"{OUTBOX} RETURN n") == []

    worker.stop()
    deployment.cypher("MATCH ()-[r:ROAD]->() SET r.km = 1")
    deployment.run("drop")
    assert deployment.system("CALL apoc.trigger.show('neo4j')") == []
    deployment.cypher("MATCH ()-[r:ROAD]->() SET r.km = 2")
    assert deployment.cypher("MATCH (n) WHERE NOT n:Site RETURN n") == []
