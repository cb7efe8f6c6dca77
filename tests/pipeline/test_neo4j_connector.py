"""`import` and the Neo4j connector's topic together. Community Edition captures no changes, so the tests write them."""

import json

from kafka import TopicPartition

from tests.connector_events import node, relationship
from tests.pipeline import checker
from tests.pipeline.deployment import until


class Roads:
    def __init__(self, deployment):
        self.deployment, self.topic = deployment, f"{deployment.prefix}-cdc"
        deployment.configure(
            f"""[graphs.g]
            directed = true
            neo4j = {{ label = "Place", key = "id", type = "ROAD", weight = "km" }}
            views.near = {{ kind = "tree", roots = ["s"] }}
            sources = [{{ topic = "{self.topic}", format = "neo4j" }}]"""
        )
        deployment.cypher(
            "CREATE (:Place {id: 's'})-[:ROAD {km: 1}]->(:Place {id: 'a'})-[:ROAD {km: 2}]->(:Place {id: 'b'})"
        )

    def emit(self, event):
        key = event["event"]["elementId"].encode()
        self.deployment.producer.send(self.topic, json.dumps(event).encode(), key).get()

    def set_km(self, target, km):
        ((element, source),) = self.deployment.cypher(
            "MATCH (a)-[r:ROAD]->(:Place {id: $target}) SET r.km = $km RETURN elementId(r), a.id", target=target, km=km
        )
        self.emit(relationship(element, "UPDATE", {"km": 0}, {"km": km}, (source, target)))

    def rename(self, old, new):
        ((element,),) = self.deployment.cypher(
            "MATCH (v:Place {id: $old}) SET v.id = $new RETURN elementId(v)", old=old, new=new
        )
        self.emit(node(element, {"id": old}, {"id": new}))

    def problems(self):
        return self.deployment.status()["graphs"][0]["problems"]

    def await_problem(self, text):
        until(lambda: any(text in it and "pathwatch import" in it for it in self.problems()))

    def edges(self):
        folded = checker.Shard("g", 0, 0, True)
        for _, records in checker.commits(self.deployment.topic("changes")):
            folded.fold(records)
        return folded.rows["edges"]

    def await_edges(self, edges):
        until(lambda: self.edges() == edges)


def test_an_import_mends_a_stopped_source_and_the_topic_goes_on(deployment):
    roads = Roads(deployment)
    worker = deployment.serve()
    roads.await_problem("may lack older relationships")
    deployment.run("import")  # the connector makes its topic with the first change
    deployment.admin.create_topics({roads.topic: {"num_partitions": 2}})
    roads.rename("s", "s")
    roads.set_km("b", 3)
    roads.await_edges({("s", "a"): 1, ("a", "b"): 3})
    assert roads.problems() == []

    roads.rename("a", "c")
    roads.await_problem("the id of a :Place node has changed")
    roads.set_km("b", 4)
    worker.kill()
    worker = deployment.serve()
    roads.await_problem("the id of a :Place node has changed")
    deployment.run("import", "--wait")
    assert (roads.edges(), roads.problems()) == ({("s", "c"): 1, ("c", "b"): 4}, [])
    assert deployment.cypher("MATCH (v:Place {id: 'b'}) RETURN v.near_distance") == [[5]]
    worker.stop()
    roads.set_km("b", 9)
    worker = deployment.serve()
    roads.await_edges({("s", "c"): 1, ("c", "b"): 9})

    # The graph gets a link with an id from before a restore, and the topic then goes on with today's ids.
    deployment.send([{"link": "neo4j/5:earlier:0", "source": "c", "target": "b", "weight": 1}])
    roads.emit(relationship("5:earlier:0", "UPDATE", {"km": 1}, {"km": 2}, ("c", "b")))
    roads.await_problem("as after a restore or a pause")
    roads.set_km("c", -1)
    deployment.run("import", "--skip-bad")
    assert roads.edges() == {("c", "b"): 9}
    assert ["were rejected" in it for it in roads.problems()] == [True]
    roads.set_km("c", 6)
    roads.await_edges({("s", "c"): 6, ("c", "b"): 9})
    assert roads.problems() == []

    worker.stop()
    roads.set_km("c", 7)
    deployment.admin.delete_records({TopicPartition(roads.topic, partition): -1 for partition in range(2)})
    deployment.serve()
    roads.await_problem("is gone, and was not read")
    deployment.run("import")
    roads.set_km("b", 8)
    roads.await_edges({("s", "c"): 7, ("c", "b"): 8})
    assert roads.problems() == []
