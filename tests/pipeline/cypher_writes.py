"""Random writes to a user's graph in Neo4j, and a check of the results on its nodes by NetworkX alone."""

from collections import Counter
from contextlib import suppress

import networkx as nx
from neo4j import exceptions

from tests import oracle

FOLLOWED = """
[graphs.roads]
directed = true
neo4j = { label = "Place", key = "id", type = "ROAD", weight = "km", follow = true }
views.depot = { kind = "tree", roots = [0, 1] }
views.ways = { kind = "routes", targets = [0, 2, 3, 4] }
"""
# Any node of the user's, with the label or without it. No two get the same key.
A, B = "MATCH (a:Site {n: $a})", "MATCH (b:Site {n: $b})"
FREE = "NOT EXISTS { (:Site {id: $key}) }"
ROAD = f"{A}-[r:ROAD]-() WITH r LIMIT 1"
ALL_ROWS = 12 + 4 * 11
WRITES = {
    f"{A} {B} CREATE (a)-[:ROAD {{km: $km}}]->(b)": 12,
    f"{ROAD} SET r.km = $km": 10,
    f"{ROAD} DELETE r": 3,
    f"{ROAD} REMOVE r.km": 1,
    f"{ROAD} {B} {A} DELETE r CREATE (b)-[:ROAD {{km: $km}}]->(a)": 2,
    f"MERGE (a:Site {{n: $a}}) WITH a WHERE {FREE} SET a:Place, a.id = $key": 8,
    f"{A} {B} WITH a, b, a.id AS was SET a.id = b.id, b.id = was": 2,
    f"{A} REMOVE a.id": 1,
    f"{A} REMOVE a:Place": 1,
    f"{A} SET a:Place": 2,
    f"{A} DETACH DELETE a": 1,
    f"{A} WITH a, {{n: a.n, id: a.id}} AS own SET a = own": 1,
    f"{A}-[r:DEPOT|WAYS]-() DELETE r": 1,
    # The graph stays as it is, but the node loses its results.
    f"""{A} WITH a, a.id AS key, [(a)-[r:ROAD]->(b) WHERE b <> a | [b, r.km]] AS out,
            [(a)<-[r:ROAD]-(b) WHERE b <> a | [b, r.km]] AS back
        DETACH DELETE a CREATE (new:Site:Place {{n: $a, id: key}}) WITH new, out, back
        CALL (new, out) {{ UNWIND out AS it WITH it[0] AS b, it[1] AS km CREATE (new)-[:ROAD {{km: km}}]->(b) }}
        CALL (new, back) {{ UNWIND back AS it WITH it[0] AS b, it[1] AS km CREATE (new)<-[:ROAD {{km: km}}]-(b) }}
    """: 1,
}


def create(deployment):
    """Twelve places that all reach each other. It also mends what random writes have left."""
    deployment.cypher(
        "UNWIND range(0, 11) AS n MERGE (a:Site {n: n}) SET a:Place, a.id = n WITH collect(a) AS sites "
        "UNWIND range(1, 11) AS n WITH sites[n / 2] AS a, sites[n] AS b, n "
        "CREATE (a)-[:ROAD {km: n}]->(b), (b)-[:ROAD {km: 2}]->(a)"
    )


def write(deployment, rng):
    """It may lose a deadlock with the store, and Neo4j may be down. The trigger must never be the cause."""
    (statement,) = rng.choices(list(WRITES), list(WRITES.values()))
    with suppress(
        exceptions.TransientError, exceptions.ServiceUnavailable, exceptions.SessionExpired, exceptions.IncompleteCommit
    ):
        deployment.cypher(
            statement, a=rng.randrange(12), b=rng.randrange(12), key=rng.randrange(16), km=rng.randint(1, 9)
        )


def check(deployment, is_followed=True):
    """Wait until the writes so far are followed, and return how many rows there are."""
    deployment.run("status", "--wait", "--timeout", 150)
    model, key = nx.DiGraph(), "CASE WHEN {0}:Place THEN toString({0}.id) END".format
    roads = deployment.cypher(f"MATCH (a)-[r:ROAD]->(b) RETURN {key('a')}, {key('b')}, r.km ORDER BY r.km DESC")
    oracle.apply(model, [tuple(road) for road in roads if None not in road])
    keys = {name for (name,) in deployment.cypher(f"MATCH (v:Place) RETURN {key('v')}")}

    found = deployment.cypher(
        "MATCH (v) WHERE coalesce(v.depot_distance, v.depot_root) IS NOT NULL OR EXISTS { (v)-[:DEPOT]->() } "
        f"OPTIONAL MATCH (v)-[:DEPOT]->(via) RETURN {key('v')}, v.depot_distance, {key('via')}, v.depot_root"
    )
    if not is_followed:  # `import` cannot tell a node that has lost its label and its parent from the user's copy
        found = [row for row in found if row[0] or row[2] or not row[1]]
    tree = {vertex: tuple(row) for vertex, *row in found}
    assert len(tree) == len(found)
    oracle.check_tree(model, tree | {root: (0, None, root) for root in {"0", "1"} - keys}, ["0", "1"])

    found = deployment.cypher(f"MATCH (a)-[r:WAYS]->(b) RETURN {key('a')}, {key('b')}, r.distance, r.via")
    assert max(Counter((source, target) for source, target, *_ in found).values(), default=1) == 1
    oracle.check_routes(model, {(row[0], row[1]): tuple(row[2:]) for row in found}, targets=["0", "2", "3", "4"])
    return len(tree) + len(found)
