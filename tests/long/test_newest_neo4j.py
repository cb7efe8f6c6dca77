"""The store's tests, on the newest Neo4j and its newest Cypher.

Maven Central has APOC only for Neo4j 5. So this server has none, and shows what `follow` says without it.
"""

import re

import pytest

from pathwatch.local.jars import cache_folder, fetch
from pathwatch.local.neo4j import LocalNeo4j
from pathwatch.local.process import free_port
from pathwatch.local.servers import LocalServers, stop_servers
from pathwatch.storage.schema import Nodes
from pathwatch.storage.trigger import Trigger
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.store.store_access import connect
from tests.long import test_following, test_sparing
from tests.pipeline import test_fair_store, test_first_start, test_main_job, test_plugging_in, test_recovery
from tests.pipeline.cypher_writes import FOLLOWED
from tests.pipeline.deployment import until
from tests.servers import Addresses

VERSION = "2026.08.1"  # 2026.10 needs a library that Maven Central lacks

test_every_view = test_main_job.test_one_worker_keeps_every_view_of_several_graphs_over_a_restart
test_users_text = test_main_job.test_users_text_stays_text_and_compressed_records_are_read
test_large_commits = test_main_job.test_a_commit_too_large_for_one_record_or_one_neo4j_transaction
test_merging = test_main_job.test_a_store_that_is_behind_merges_commits_and_holds_nothing_up
test_rebuilding = test_recovery.test_the_store_stops_at_another_epoch_until_it_is_rebuilt
test_users_nodes = test_plugging_in.test_the_store_writes_onto_the_users_nodes_and_drop_leaves_them_as_they_were
test_late_nodes = test_following.test_at_the_next_import_nodes_get_and_lose_their_rows
test_fairness = test_fair_store.test_a_graph_stays_fresh_while_another_is_held_up
test_without_edges = test_fair_store.test_the_edges_can_be_left_out_and_put_back
test_broken_indexes = test_first_start.test_a_half_made_constraint_and_a_failed_index_are_replaced
test_upgrade = test_sparing.test_format_1_is_marked_without_a_reload


class NewestNeo4j(LocalNeo4j):
    main_class = "org.neo4j.server.Neo4jCommunity"

    def settings(self):
        return super().settings() | {
            "db.query.default_language": "CYPHER_25",
            "dbms.fleet_manager.enabled": "false",
            "server.fleet_discovery.enabled": "false",
        }

    def class_path(self, note):
        fetch([f"org.neo4j:neo4j:{VERSION}"], folder := cache_folder() / f"neo4j-{VERSION}")
        return [folder]


@pytest.fixture(scope="module")
def addresses(tmp_path_factory):
    found, folder = (
        Addresses(f"127.0.0.1:{free_port()}", f"bolt://127.0.0.1:{free_port()}"),
        tmp_path_factory.mktemp("new"),
    )
    servers = LocalServers(folder, KafkaConfig(found.bootstrap), found.neo4j)
    servers.neo4j = NewestNeo4j(servers.neo4j.folder, servers.neo4j.host, servers.neo4j.port)
    try:
        servers.start(print)
        yield found
    finally:
        stop_servers(folder, grace_s=0)


def test_the_triggers_statement_runs_on_cypher_25(deployment):
    """Only APOC can pass nodes and relationships as parameters, so here subqueries stand in for those."""
    [[road, relabelled, rekeyed, orphaned]] = deployment.cypher(
        "CREATE (a:Place {id: 1})-[r:ROAD]->(b:Place {id: 2}), (c:Place {id: 3})-[:DEPOT]->(a)<-[:DEPOT]-(:Truck) "
        "RETURN elementId(r), elementId(a), elementId(b), elementId(c)"
    )
    changes = {
        "createdRelationships": "COLLECT { MATCH ()-[it:ROAD]->() RETURN it }",
        "deletedRelationships": "COLLECT { MATCH ()-[it:DEPOT]->() RETURN it }",
        "deletedNodes": "[]",
        "assignedLabels": "{Place: COLLECT { MATCH (it {id: 1}) RETURN it }}",
        "assignedNodeProperties": "{id: COLLECT { MATCH (it {id: 2}) RETURN {node: it} }}",
        "assignedRelationshipProperties": "{km: COLLECT { MATCH ()-[it:ROAD]->() RETURN {relationship: it} }}",
        **dict.fromkeys(["removedLabels", "removedNodeProperties", "removedRelationshipProperties", "metaData"], "{}"),
    }
    with connect(load_config(deployment.configure(FOLLOWED)).neo4j) as database:
        trigger = Trigger(database, deployment.prefix, "roads")
        statement = re.sub(r"\$(\w+)", lambda it: f"({changes.get(it[1], it[0])})", trigger.statement)
        parameters = trigger.parameters(Nodes("Place", "id"), "ROAD", ["km"], ["depot"])
        database.query(f"CYPHER 25 {statement}", parameters | {"installation": "one"})
        entries = trigger.outbox.read()
    assert (entries.links, entries.nodes, entries.lost) == ({road}, {relabelled, rekeyed, orphaned}, False)


def test_without_apoc_one_line_says_what_to_do(deployment):
    assert [VERSION] in (versions for (versions,) in deployment.cypher("CALL dbms.components() YIELD versions"))
    deployment.configure(FOLLOWED)
    worker = deployment.serve().says("put APOC Core in its plugins folder")
    until(lambda: "the Neo4j connector's topic" in deployment.run("status").stdout)
    assert "has no APOC" in deployment.refusal("status", "--wait", status=1)
    deployment.send([(0, 5, 2)])  # the engines go on
    assert worker.log.count("APOC Core") == 1
    worker.stop()
    assert "dropped roads" in deployment.run("drop").stderr
