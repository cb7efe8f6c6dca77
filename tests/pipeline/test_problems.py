"""What stops or loops is a problem in `status`, `/ready` and the metrics, until it is mended."""

from kafka import KafkaProducer

from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.problems import post_problems, read_problems
from pathwatch.stream.log.kafka.topics import ensure_topics
from pathwatch.stream.records.problems import Problem
from tests.pipeline.cypher_writes import FOLLOWED
from tests.pipeline.deployment import until
from tests.pipeline.test_first_start import drop_schema
from tests.pipeline.test_http import metrics
from tests.web import fetch

GRAPH = 'http.port = 0\n[graphs.g]\nviews.near = { kind = "tree", roots = ["s"] }\n'
# Loaded by the worker's Python as it starts. While the file `broken` is there, every message meets a bug.
BUG = """
import os
from pathwatch.stream.partition.dispatch import Dispatcher

def sort(self, records, *rest, sort=Dispatcher.sort):
    if records and os.path.exists(os.path.join(os.path.dirname(__file__), "broken")):
        raise TypeError("unforeseen")
    return sort(self, records, *rest)

Dispatcher.sort = sort
"""
SHORT_WAITS = "from pathwatch.errors import waits\nwaits.LONG_WAIT_S = 1\n"


def problems(deployment):
    return deployment.status()["graphs"][0]["problems"]


def shows_everywhere(deployment, url, text):
    until(lambda: any(text in problem for problem in problems(deployment)))
    until(lambda: text in str(fetch(f"{url}/ready")[1]))
    assert metrics(url)["problems", None] == 1


def is_mended(deployment, url):
    until(lambda: not problems(deployment))
    until(lambda: fetch(f"{url}/ready") == (200, {"ready": True, "reasons": []}))
    assert metrics(url)["problems", None] == 0


def test_an_error_that_repeats(deployment):
    (deployment.folder / "sitecustomize.py").write_text(BUG)
    (deployment.folder / "broken").touch()
    deployment.configure(GRAPH, store=False)
    worker = deployment.serve(env={"PYTHONPATH": str(deployment.folder)})
    deployment.produce({"source": "s", "target": "a"}).get()
    shows_everywhere(deployment, worker.url, "keeps failing with TypeError('unforeseen')")
    assert worker.log.count("keeps failing") == 1
    (deployment.folder / "broken").unlink()
    is_mended(deployment, worker.url)
    assert deployment.status()["graphs"][0]["edges"] == 1


def test_a_store_that_stops_alone(deployment):
    deployment.configure(GRAPH)
    worker = deployment.serve()
    deployment.send([("s", "a", 1)])
    deployment.settle()
    deployment.cypher("CREATE CONSTRAINT no_ties FOR (v:Vertex) REQUIRE v.near_distance IS UNIQUE")
    try:
        deployment.send([("s", "b", 1)])
        shows_everywhere(deployment, worker.url, "the store of partition 0 has stopped")
        assert fetch(f"{worker.url}/ready")[0] == 200
        (deployment.folder / "one.csv").write_text("source,target\ns,b\n")
        assert "already exists" in deployment.run("send", "one.csv", "--wait", "--timeout", 1, status=1).stderr
    finally:
        deployment.cypher("DROP CONSTRAINT no_ties")
    is_mended(deployment, worker.url)
    deployment.check()


def test_waits_of_the_store_and_of_a_follower(deployment):
    (deployment.folder / "sitecustomize.py").write_text(SHORT_WAITS)
    deployment.configure("http.port = 0" + FOLLOWED)
    with deployment._driver.session() as session:
        drop_schema(deployment)
        with session.begin_transaction() as tx:  # an index cannot be created while its label is being written
            tx.run("CREATE (:Place {id: 0})").consume()
            worker = deployment.serve(env={"PYTHONPATH": str(deployment.folder)})
            waits = [
                f"the {waiter} of graph roads has waited over 1 s for Neo4j to create the index on :Place(id)"
                for waiter in ("store", "Neo4j follower")
            ]
            until(lambda: all(wait in str(problems(deployment)) for wait in waits))
            until(lambda: all(wait in str(fetch(f"{worker.url}/ready")[1]) for wait in waits))
            assert metrics(worker.url)["problems", None] >= 2
        deployment.run("status", "--wait")
        with session.begin_transaction() as tx:
            tx.run("MATCH (c:PathwatchCursor) SET c.lock = true").consume()
            deployment.send([(0, 1, 2)])
            until(lambda: "for Neo4j to finish a write; `SHOW TRANSACTIONS`" in str(problems(deployment)))
            tx.rollback()
    until(lambda: not problems(deployment))
    worker.says("is no longer waiting for Neo4j to finish a write")


def test_an_open_transaction_holds_back_the_input_and_the_ticks(deployment):
    (deployment.folder / "sitecustomize.py").write_text(SHORT_WAITS)
    source, updates = f"{deployment.prefix}-roads", f"{deployment.prefix}.updates"
    deployment.admin.create_topics({source: {"num_partitions": 1}})
    timed = f'window = "3s"\nclock = "wall"\nsources = [{{ topic = "{source}", format = "json" }}]'
    deployment.configure(GRAPH + timed, store=False)
    worker = deployment.serve(env={"PYTHONPATH": str(deployment.folder)})
    producer = KafkaProducer(bootstrap_servers=deployment.addresses.bootstrap, transactional_id=deployment.prefix)
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(source, b"{}").get()
    deployment.produce({"source": "s", "target": "a"}).get()
    producer.send(updates, b"{}").get()
    waits = f"open at offset 0 of {source}[0]", f"open at offset 1 of {updates}[0]", "an expiry or a timer of graph g"
    until(lambda: all(wait in str(fetch(f"{worker.url}/ready")[1]) for wait in waits))
    assert len(deployment.status()["problems"]) == metrics(worker.url)["problems", None] == 3
    producer.abort_transaction()
    producer.close()
    is_mended(deployment, worker.url)
    until(lambda: deployment.status()["graphs"][0]["edges"] == 0)


def test_a_role_that_no_worker_runs(deployment):
    deployment.configure(GRAPH)
    url = deployment.serve("--role", "engine").url
    until(lambda: fetch(f"{url}/ready")[1].get("problems") == ["no worker is running the store"])
    assert 'pathwatch_problems{graph="",shard=""} 1.0' in fetch(f"{url}/metrics")[1]


def test_problems_of_any_size_are_posted_and_taken_back(deployment):
    with Broker(load_config(deployment.configure(GRAPH, partitions=2)).kafka) as broker:
        ensure_topics(broker)
        assert read_problems(broker, "store") == {}
        post_problems(broker, "store", {0: [Problem("\0" * 5000)], 1: [Problem("é" * 900, "g")] * 50})
        posted = read_problems(broker, "store")
        assert (posted[0][0].text[:100], posted[1][0].graph) == ("\0" * 100, "g")
        post_problems(broker, "store", {1: []})
        assert (list(read_problems(broker, "store")), read_problems(broker, "engine")) == ([0], {})
