"""A source topic that cannot give the whole graph is a problem in `status`, and one out of order is put right."""

import json

from kafka import KafkaProducer, TopicPartition
from kafka.admin import ConfigResource

from tests.pipeline import checker
from tests.pipeline.deployment import until


def create(deployment, topic, targets):
    # A topic of that name may still be on its way out.
    until(lambda: topic not in deployment.admin.list_topics())
    deployment.admin.create_topics({topic: {"num_partitions": 1}})
    deployment.admin.wait_for_topics([topic])
    producer = KafkaProducer(bootstrap_servers=deployment.addresses.bootstrap)
    for target in targets:
        producer.send(topic, json.dumps({"source": "a", "target": target, "weight": 1}).encode(), target.encode()).get()
    producer.close()


def configure(deployment, topics, more=""):
    sources = ", ".join(f'{{ topic = "{topic}", format = "json"{more} }}' for topic in topics)
    deployment.configure(f"[graphs.g]\nsources = [{sources}]", store=False)


def shard(deployment):
    return deployment.status()["graphs"][0]


def test_a_topic_that_has_lost_its_start(deployment):
    expired, compacted = topics = [f"{deployment.prefix}-{name}" for name in ("expired", "compacted")]
    for topic in topics:
        create(deployment, topic, [f"{topic}-{number}" for number in range(3)])
        deployment.admin.delete_records({TopicPartition(topic, 0): 2})
    # Only now, as Kafka trims no compacted topic on request.
    deployment.admin.alter_configs([ConfigResource("TOPIC", compacted, {"cleanup.policy": "compact"})])
    configure(deployment, topics)
    worker = deployment.serve().says("had expired before it was first read")
    until(lambda: shard(deployment)["edges"] == 2)
    worker.stop()
    worker = deployment.serve()
    (problem,) = shard(deployment)["problems"]
    assert problem.startswith(f"the first 2 offsets of its source topic {expired} had expired")
    worker.stop()
    configure(deployment, topics, ", partial = true")
    deployment.serve()
    assert shard(deployment)["problems"] == []


def test_a_closed_road_goes_and_is_a_problem_until_it_opens(deployment):
    topic, card = f"{deployment.prefix}-roads", "4111-1111"
    create(deployment, topic, "bc")
    configure(deployment, [topic])

    def write(weight):
        road = {"source": "a", "target": "b", "weight": weight, "card": card}
        deployment.producer.send(topic, json.dumps(road).encode()).get()

    worker = deployment.serve()
    until(lambda: shard(deployment)["edges"] == 2)
    write(None)
    until(lambda: shard(deployment)["edges"] == 1)
    worker.says("set closed = true").kill()
    deployment.serve()
    assert ["set closed = true" in problem for problem in shard(deployment)["problems"]] == [True]
    assert card not in str([deployment.status(), deployment.values("rejected"), worker.log])
    write(2)
    until(lambda: shard(deployment)["edges"] == 2)
    assert shard(deployment)["problems"] == []
    (rejected,) = deployment.values("rejected")
    assert (rejected["offset"], json.loads(rejected["value"])) == (2, {"source": "a", "target": "b", "weight": None})


def test_a_topic_that_is_made_anew_stops_its_source_alone(deployment):
    remade, other = topics = [f"{deployment.prefix}-{name}" for name in ("remade", "other")]
    create(deployment, remade, "b")
    configure(deployment, topics)
    worker = deployment.serve()
    until(lambda: shard(deployment)["edges"] == 1)
    worker.stop()
    deployment.admin.delete_topics([remade])
    create(deployment, remade, "cde")
    create(deployment, other, "f")
    assert ["made anew" in problem for problem in shard(deployment)["problems"]] == [True]

    deployment.serve().says("a source of graph g has stopped")
    until(lambda: shard(deployment)["edges"] >= 2)
    status = shard(deployment)
    assert status["edges"] == 2
    assert ["made anew" in problem and "another topic" in problem for problem in status["problems"]] == [True]


def test_a_truncation_that_arrives_late_takes_only_the_older_rows_also_across_a_restart(deployment):
    topic = f"{deployment.prefix}-roads"
    deployment.admin.create_topics({topic: {"num_partitions": 3}})
    deployment.configure(f'[graphs.g]\nsources = [{{ topic = "{topic}", format = "debezium" }}]', store=False)

    def emit(partition, lsn, target=None):
        after = target and {"id": target, "source": "a", "target": target, "weight": 1}
        event = {"op": "c" if target else "t", "after": after, "source": {"lsn": lsn}, "ts_ms": 1}
        deployment.producer.send(topic, json.dumps(event).encode(), partition=partition).get()

    def targets():
        until(lambda: shard(deployment)["source_lag"] == 0)
        deployment.settle()
        folded = checker.Shard("g", 0, 0, False)
        for _, records in checker.commits(deployment.topic("changes")):
            folded.fold(records)
        return {target for _, target in folded.rows["edges"]}

    newer = {f"newer-{number}" for number in range(40)}
    emit(0, 1, "older")
    for lsn, target in enumerate(newer, 4):
        emit(0, lsn, target)
    worker = deployment.serve()
    assert targets() == {"older", *newer}
    emit(1, 3)
    assert targets() == newer
    worker.stop()
    emit(2, 2, "older-and-late")
    emit(2, 50, "newest")
    deployment.serve()
    assert targets() == {"newest", *newer}
