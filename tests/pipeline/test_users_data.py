"""The store deletes only what it wrote. tests/long/test_sparing.py has the slower ways to remove rows."""

import pytest

from tests.pipeline import users_data
from tests.pipeline.users_data import LABELS, TYPES


@pytest.mark.parametrize("label", LABELS)
def test_updates_rechecks_reloads_and_drop_spare_the_users_data(deployment, label):
    worker = users_data.start(deployment, label, follow=True)
    theirs = users_data.relate(deployment, TYPES, ["ab", "ba", "bc", "cb", "ca"], {"weight": 1.0})
    theirs += users_data.add_other_nodes(deployment)
    deployment.cypher("MATCH (v:Truck) CREATE (v)-[:DEPOT {brief: true}]->(v)")
    deployment.cypher("MATCH ()-[r {brief: true}]->() DELETE r")  # the trigger must not take it for a lost row
    before = users_data.held(deployment, theirs)

    users_data.change(deployment, label, [("e", "f", 1), ("g", "h", 1)])
    deployment.cypher("MATCH (v:Place) SET v = {id: v.id}")  # each is checked again
    deployment.cypher("MATCH (e {id: 'e'}), (f {id: 'f'}), (g {id: 'g'}) SET e.note = 1, f:Mine, g.my_distance = 2")
    users_data.change(deployment, label, [("e", "f", None), ("g", "h", None)])
    users_data.move_c_and_remove_d(deployment, label)
    assert users_data.others(deployment, theirs) == users_data.rows_after_the_move(label)
    assert "loading it anew" not in worker.log

    deployment.run("rebuild-store")
    assert users_data.others(deployment, theirs) == users_data.rows_after_the_move(label)

    worker.stop()
    deployment.run("drop")
    assert users_data.others(deployment, theirs) == []
    assert users_data.held(deployment, theirs) == before
    left = deployment.cypher(f"MATCH (v:{label}) RETURN v.id, [key IN keys(v) WHERE NOT key IN ['id', 'graph']]")
    bare = {vertex: [] for vertex in ("abcf" if label == "Vertex" else "abcdfh")}
    assert dict(left) == bare | {"e": ["note"], "g": ["my_distance"]}
