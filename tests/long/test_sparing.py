"""The user's data outlasts removed views, retired graphs and the upgrade of what the store wrote."""

import pytest

from pathwatch.storage.errors import StoreUnavailableError
from pathwatch.storage.writer import Writer
from pathwatch.stream.config.file import load_config
from pathwatch.stream.store.store_access import connect
from tests.pipeline import users_data
from tests.pipeline.deployment import until
from tests.pipeline.users_data import LABELS, TYPES, VIEWS

MARKED = "MATCH ()-[r]->() WHERE r.pathwatch IS NOT NULL RETURN elementId(r) AS id, r.pathwatch ORDER BY id"


@pytest.mark.parametrize("label", LABELS)
def test_removing_views_and_retiring_the_graph(deployment, label):
    worker = users_data.start(deployment, label)
    theirs = users_data.relate(deployment, TYPES, ["ab", "ba", "da"], {"weight": 1.0})
    theirs += users_data.add_other_nodes(deployment)
    before = users_data.held(deployment, theirs)
    users_data.change(deployment, label, [("a", "b", 2)])  # an import compares all nodes
    worker.stop()

    users_data.configure(deployment, label, views="")
    worker = deployment.serve()
    deployment.settle()
    assert users_data.others(deployment, theirs) == (["a EDGE b", "b EDGE c", "c EDGE d"] if label == "Vertex" else [])
    assert users_data.held(deployment, theirs) == before

    # The names of a removed view are the user's again.
    deployment.cypher("MATCH (v {id: 'a'}) SET v.depot_distance = 8")
    deployment.run("rebuild-store")
    worker.stop()
    deployment.run("retire", "g", "--yes")
    assert users_data.others(deployment, theirs) == []
    assert users_data.held(deployment, theirs) == before
    assert deployment.cypher("MATCH (v {id: 'a'}) RETURN v.depot_distance") == [[8]]


def test_a_new_view_does_not_overwrite_a_property_on_a_vertex(deployment):
    def serve(view):
        deployment.configure(f'[graphs.g]{VIEWS}views.{view} = {{ kind = "tree", roots = ["a"] }}')
        return deployment.serve()

    worker = serve("first")
    deployment.send([("a", "b", 1)])
    deployment.settle()
    worker.stop()
    deployment.cypher("MATCH (v {id: 'b'}) SET v.my_distance = 8")
    serve("my").says("Neo4j already has :Vertex nodes with the property my_distance").stop()
    worker = serve("other")
    until(lambda: deployment.cypher("MATCH (v {id: 'b'}) RETURN v.my_distance, v.other_distance") == [[8, 1]])
    worker.stop()
    deployment.run("drop")
    serve("my").says("Neo4j already has :Vertex nodes with the property my_distance")
    assert deployment.cypher("MATCH (v {id: 'b'}) RETURN v.my_distance") == [[8]]


@pytest.mark.parametrize("label", LABELS)
def test_format_1_is_marked_without_a_reload(deployment, label, monkeypatch):
    users_data.start(deployment, label).stop()
    marked = deployment.cypher(MARKED)
    deployment.cypher("MATCH ()-[r:!ROAD]->() REMOVE r.pathwatch")
    deployment.cypher("MATCH (v:Place) REMOVE v.pathwatch_depot")
    deployment.cypher("MATCH (c:PathwatchCursor) SET c.version = 1")
    deployment.cypher("MATCH ({id: 'd'})-[r:!ROAD]-() SET r.annotated = true")
    theirs = users_data.add_other_nodes(deployment)
    theirs += users_data.relate(deployment, ["DEPOT", "WAYS"], ["ab", "bc", "da", "ca"], {})
    theirs += users_data.relate(deployment, ["THIN", "EDGE"], ["ca"], {"weight": 3})
    theirs += users_data.relate(deployment, TYPES, ["ab"], {"weight": 1.0, "mine": True})
    before = users_data.held(deployment, theirs)

    def crash_soon(writer, *arguments, transact=Writer._transact):
        if writer.cursor.writes == cursor.writes + 2:
            raise StoreUnavailableError
        return transact(writer, *arguments)

    monkeypatch.setattr(Writer, "_transact", crash_soon)
    with connect(load_config(deployment.config).neo4j) as database:
        cursor = database.cursors()["g", 0]
        with pytest.raises(StoreUnavailableError):
            Writer(database, cursor).upgrade()
    assert 0 < len(deployment.cypher(MARKED)) < len(marked)

    worker = deployment.serve()
    until(lambda: deployment.cypher("MATCH (c:PathwatchCursor) RETURN c.version, c.upgrading") == [[2, None]])
    assert deployment.cypher(MARKED) == marked
    roots = deployment.cypher("MATCH (v) WHERE v.pathwatch_depot = elementId(v) RETURN v.id")
    assert roots == ([["a"]] if label == "Place" else [])
    users_data.move_c_and_remove_d(deployment, label)
    assert users_data.others(deployment, theirs) == users_data.rows_after_the_move(label)
    assert users_data.held(deployment, theirs) == before
    assert "loading graph" not in worker.log
