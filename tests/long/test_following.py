"""Following Neo4j when the user's data, or what they do to the trigger, is odd; and importing by hand."""

import random

import pytest

from pathwatch.storage import rechecks
from pathwatch.storage.schema import Nodes
from pathwatch.storage.trigger import Trigger
from pathwatch.stream.config.file import load_config
from pathwatch.stream.store.store_access import connect
from tests.pipeline import cypher_writes
from tests.pipeline.cypher_writes import FOLLOWED
from tests.pipeline.deployment import until
from tests.pipeline.test_follow import OUTBOX
from tests.servers import free_port


def problems(deployment):
    deployment.run("status", "--wait", "--timeout", 60)
    return deployment.status()["graphs"][0]["problems"]


def test_what_is_wrong_is_a_problem_until_it_is_mended(deployment):
    deployment.configure(FOLLOWED + "max_edges = 30")
    cypher_writes.create(deployment)
    worker = deployment.serve()
    assert problems(deployment) == []

    deployment.cypher("MATCH ()-[r:ROAD]->() WHERE r.km > 6 SET r.km = -r.km")
    *listed, more = problems(deployment)
    assert (len(listed), "must be finite" in listed[0], "leaves out more" in more) == (3, True, True)
    for _ in range(2):
        for element in (text.split("element ")[1].split(")")[0] for text in problems(deployment) if "element" in text):
            deployment.cypher("MATCH ()-[r]->() WHERE elementId(r) = $element SET r.km = 7", element=element)
        until(lambda: "leaves out more" not in str(problems(deployment)[:1]))
    assert problems(deployment) == []

    deployment.cypher("CREATE (:Place {id: '3', copy: true})")
    assert problems(deployment) == ["two :Place nodes have the id '3', so they count as one vertex"]
    deployment.cypher("MATCH (v {copy: true}) DETACH DELETE v")
    assert problems(deployment) == []
    cypher_writes.check(deployment)

    deployment.cypher("MATCH (a:Place), (b:Place) CREATE (a)-[:ROAD {km: 3}]->(b)")
    assert "max_edges" in problems(deployment)[0]
    worker.stop()
    deployment.configure(FOLLOWED)
    worker = deployment.serve()
    assert problems(deployment) == []
    cypher_writes.check(deployment)

    # Writes go unnoted, and later their entries are deleted.
    deployment.system("CALL apoc.trigger.dropAll('neo4j')")
    until(lambda: not deployment.cypher("CALL apoc.trigger.list()") or worker.log.count("importing") > 1)
    deployment.cypher("MATCH ()-[r:ROAD {km: 3}]->() DELETE r")
    cypher_writes.check(deployment)
    worker.stop()
    deployment.cypher("MATCH ()-[r:ROAD {km: 7}]->() DELETE r")
    deployment.cypher(f"{OUTBOX} DELETE n")
    worker = deployment.serve()
    cypher_writes.check(deployment)

    worker.stop()
    deployment.configure(FOLLOWED.replace("follow = true", "follow = false"))
    deployment.serve()
    until(lambda: deployment.system("CALL apoc.trigger.show('neo4j')") == [])


@pytest.mark.parametrize("names", [("Bus stop", "no.", "it's", 'a "b"'), ("Place", "id", "ROAD", "at")])
def test_the_trigger_fails_no_transaction(deployment, names):
    label, key, kind, weight = names
    deployment.configure(
        f"[graphs.g]\nneo4j = {{ label = '{label}', "
        f"key = '{key}', type = \"{kind}\", weight = '{weight}', follow = true }}"
    )
    deployment.serve().says("follows Neo4j")
    label, key, kind, weight = (f"`{name}`" for name in names)
    chain = (
        f"UNWIND range(1, 1500) AS n CREATE (:{label} {{{key}: n}})-[:{kind} {{{weight}: n}}]->(:{label} {{{key}: -n}})"
    )
    for statement in (
        chain,
        f"CREATE (a:{label})-[:{kind}]->(b {{{key}: point({{x: 1, y: 2}})}}) DETACH DELETE a, b",
        f"MATCH ({{{key}: 1}})-[r]->() SET r.{weight} = 4 DELETE r",
        f"MATCH (a {{{key}: 2}}) SET a.{key} = 'z' REMOVE a:{label} DETACH DELETE a",
        f"MATCH (a {{{key}: 3}})-[r]->() SET a = {{}}, r = {{{weight}: [date()]}}",
        f"CREATE (:Other {{{key}: [1, 2]}})",
        f"MATCH (a:Other) SET a:{label}",
        "CREATE INDEX theirs FOR (a:Other) ON (a.x)",
        "DROP INDEX theirs",
    ):
        deployment.cypher(statement)
    assert len(problems(deployment)) == 1
    assert deployment.status()["graphs"][0]["edges"] == 1497
    deployment.cypher("MATCH (n) DETACH DELETE n")
    assert problems(deployment) == []
    assert deployment.status()["graphs"][0]["edges"] == 0


def test_times_come_from_a_property(deployment):
    deployment.configure(FOLLOWED.replace("follow =", 'time = "at", follow =') + 'window = "1d"')
    deployment.serve()

    def edges_after(statement):
        deployment.cypher(statement)
        assert problems(deployment) == []
        return deployment.status()["graphs"][0]["edges"]

    road = "CREATE (:Place {{id: {0}}})-[:ROAD {{km: 1, at: datetime('2026-01-0{0}T{1}:00Z')}}]->(:Place {{id: -{0}}})"
    assert edges_after(road.format(1, 12)) == 1
    assert edges_after(road.format(2, 10)) == 2
    assert edges_after("MATCH ({id: 1})-[r:ROAD]->() SET r.at = r.at - duration('PT5H')") == 1
    assert edges_after(road.format(4, 10)) == 1


def test_a_longer_window_brings_relationships_back(deployment):
    timed = FOLLOWED.replace("follow =", 'time = "at", follow =')
    deployment.cypher(
        "UNWIND range(5, 1, -1) AS day CREATE (:Place {id: day})"
        "-[:ROAD {km: 1, at: datetime({year: 2026, month: 1, day: day})}]->(:Place {id: -day})"
    )

    def serve(window, edges, *arguments, **options):
        deployment.configure(f'{timed}window = "{window}"')
        worker = deployment.serve(*arguments, **options)
        until(lambda: deployment.status()["graphs"][0]["edges"] == edges)
        return worker

    deployment.configure(FOLLOWED)  # at first the links have no times
    deployment.serve().says("follows Neo4j").stop()
    for window, edges in [("36h", 2), ("84h", 4)]:
        serve(window, edges, "--accept-loss").says("follows Neo4j").stop()
    # The window shrinks and grows again, and Neo4j hears of neither.
    no_neo4j = {"PATHWATCH_NEO4J_URI": f"bolt://127.0.0.1:{free_port()}"}
    serve("12h", 1, "--role", "engine", "--accept-loss", env=no_neo4j).stop()
    serve("84h", 4).says("follows Neo4j").stop()
    worker = serve("84h", 4)
    assert (problems(deployment), "importing" in worker.log) == ([], False)


def test_a_wait_lasts_until_the_import_under_new_settings_is_stored(deployment):
    deployment.cypher("CREATE (:Place {id: 0})-[:ROAD {km: 1, minutes: 7}]->(:Place {id: 2})")
    for weight, distance in [("km", 1), ("minutes", 7)]:
        deployment.configure(FOLLOWED.replace('"km"', f'"{weight}"'))
        worker = deployment.start()
        deployment.run("status", "--wait", "--timeout", 60)
        assert deployment.cypher("MATCH (v:Place {id: 2}) RETURN v.depot_distance") == [[distance]]
        worker.stop()


def test_a_node_that_lost_its_label_loses_its_rows_also_if_all_nodes_are_due_for_a_recheck(deployment):
    deployment.cypher("CREATE (:Place {id: 0})-[:ROAD {km: 1}]->(:Place {id: 5})")
    deployment.configure(FOLLOWED)
    worker = deployment.serve()
    deployment.run("status", "--wait", "--timeout", 60)
    worker.stop()
    deployment.cypher("MATCH (v:Place {id: 5})-[r]-() DELETE r REMOVE v:Place")
    deployment.serve("--role", "engine")
    until(lambda: deployment.cypher("MATCH (c:PathwatchRecheck) RETURN c"))
    with connect(load_config(deployment.config).neo4j) as database:
        rechecks.request_all(database, "roads", 1)
    deployment.start("--role", "store")
    deployment.run("status", "--wait", "--timeout", 60)
    assert deployment.cypher("MATCH (v {id: 5}) RETURN v.depot_distance") == [[None]]


def test_a_trigger_is_recognised_with_a_cypher_version_and_its_period_names_the_database(deployment):
    with connect(load_config(deployment.configure(FOLLOWED)).neo4j) as database:
        trigger, settings = Trigger(database, deployment.prefix, "roads"), (Nodes("Place", "id"), "ROAD", [], [], "")
        installation = trigger.install(*settings)
        [[query, parameters]] = deployment.system(
            "CALL apoc.trigger.show('neo4j') YIELD query, params RETURN query, params"
        )
        database.query_system(  # as APOC 2025.03 stores it
            "CALL apoc.trigger.install($database, $name, $query, {phase: 'before'}, {params: $params})",
            {"name": trigger.name, "query": f"CYPHER 5 {query}", "params": parameters},
        )
        assert trigger.install(*settings) == installation
        until(lambda: trigger.is_running(installation))

        # Only Enterprise Edition can change these while the server runs.
        [values] = deployment.system(
            "SHOW DATABASE neo4j YIELD lastStartTime, databaseID RETURN toString(lastStartTime), databaseID"
        )
        assert trigger.period().split("/")[-2:] == values


def test_at_the_next_import_nodes_get_and_lose_their_rows(deployment):
    rng = random.Random(2)
    deployment.configure(FOLLOWED.replace("follow = true", "follow = false"))
    deployment.serve()
    deployment.settle()
    assert "has 2 rows without a node" in deployment.run("status").stdout
    cypher_writes.create(deployment)
    deployment.run("import", "--wait")
    assert cypher_writes.check(deployment) == cypher_writes.ALL_ROWS
    assert deployment.status()["graphs"][0]["rows_without_node"] == 0

    deployment.cypher("MATCH (v:Place) WHERE v.id IN [1, 2] CREATE (copy:Archive) SET copy = properties(v)")
    deployment.cypher("MATCH (v:Place {id: 0}) CREATE (copy:Archive) SET copy = properties(v)")
    deployment.cypher("MATCH (a:Place {id: 0}), (b {id: 5}) REMOVE a:Place, b.id")
    assert "left out the :ROAD" in deployment.run("import", "--wait").stderr
    assert deployment.cypher("MATCH (v:Archive) WITH v, v.depot_distance AS own DELETE v RETURN own ORDER BY own") == [
        [0],
        [0],
        [2],
    ]
    for _ in range(3):
        cypher_writes.check(deployment, is_followed=False)
        for _ in range(25):
            cypher_writes.write(deployment, rng)
        deployment.run("import", "--wait", "--skip-bad")
    cypher_writes.check(deployment, is_followed=False)
