"""No graph waits for another in the store."""

from tests.pipeline.deployment import until

GRAPHS = """
[graphs.held]
views.far = { kind = "tree", roots = ["s"] }
[graphs.free]
views.near = { kind = "tree", roots = ["s"] }
"""
# Loaded by the worker's Python as it starts, so that a graph which falls behind must read Kafka by itself.
SMALL_FEEDS = "from pathwatch.stream.store import feed\nfeed.MAX_WAITING_BYTES = feed.TAKE_BYTES = 2000\n"


def test_a_graph_stays_fresh_while_another_is_held_up(deployment):
    (deployment.folder / "sitecustomize.py").write_text(SMALL_FEEDS)
    deployment.configure("neo4j.transaction_rows = 50" + GRAPHS)
    deployment.serve(env={"PYTHONPATH": str(deployment.folder)})
    deployment.settle()
    with deployment._driver.session() as session, session.begin_transaction() as tx:
        tx.run("MATCH (c:PathwatchCursor {graph: 'held'}) SET c.lock = true").consume()
        for step in range(1, 6):
            deployment.send([("s", f"{step}-{at}", at) for at in range(60)], "held")
            deployment.send([("s", "a", step)], "free")
            until(lambda step=step: deployment.cypher("MATCH (v {id: 'a'}) RETURN v.near_distance") == [[step]], 20)
        until(lambda: "graph held is being written to Neo4j" in deployment.run("status").stdout)
        tx.rollback()
    deployment.check()


def test_the_edges_can_be_left_out_and_put_back(deployment):
    for store_edges in (True, False, False, True):
        deployment.configure(GRAPHS + f"store_edges = {str(store_edges).lower()}")
        worker = deployment.serve()
        deployment.send([("s", "a", len(deployment.workers)), ("x", "y", 1)], "free")
        expected = [["a", len(deployment.workers)], ["s", 0], *[["x", None], ["y", None]] * store_edges]
        vertices = "MATCH (v:Vertex {graph: 'free'}) RETURN v.id, v.near_distance ORDER BY v.id"
        until(lambda expected=expected, vertices=vertices: deployment.cypher(vertices) == expected)
        assert deployment.cypher("MATCH ()-[r:EDGE]->() RETURN count(r)") == [[2 * store_edges]]
        worker.stop()
        assert len(deployment.workers) != 3 or "loading graph free" not in worker.log
    deployment.check()
