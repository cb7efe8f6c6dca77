"""The engine agent on a real Kafka but in this process, where a fault of its own can be arranged."""

import asyncio
import time

import pytest

from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.log import KafkaLog
from pathwatch.stream.log.kafka.topics import ensure_topics
from pathwatch.stream.log.plans import put_in_force
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.partition import snapshot_schedule
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.worker.engine_agent import EngineAgent
from tests.pipeline import checker
from tests.pipeline.test_recovery import cut, start_of

A, B = (f'[graphs.{name}]\nviews.near = {{ kind = "tree", roots = [0] }}\n' for name in "ab")


def serve(deployment, graphs, messages=(), partition=0, idle_until=lambda: True, **kafka):
    """Start, take the messages a transaction each, stop, and return the progress record."""
    config = load_config(deployment.configure(graphs, store=False, **kafka))

    async def work(broker):
        agent = EngineAgent(KafkaLog(config.kafka), config.kafka, partition)
        position = await agent.open()
        for record in broker.read("updates", partition, position, broker.end("updates", partition)):
            again = await agent.process([record], record.offset + 1, False)
            while again:
                again = await agent.process([], record.offset + 1, False)
        while not await asyncio.to_thread(idle_until):
            await agent.process([], broker.end("updates", partition), False)
        await agent.close()

    with Broker(config.kafka) as broker:
        put_in_force(broker, config, ensure_topics(broker).copy, lambda _: True)
        for message in messages:
            deployment.produce(message, partition=partition).get()
        asyncio.run(work(broker))
        return read_progress(broker, partition)[0]


def link(vertex, **graph):
    return {"source": 0, "target": vertex, **graph}


@pytest.fixture
def break_a(monkeypatch):
    apply = Owner.apply
    monkeypatch.setattr(Owner, "apply", lambda live, *batch: 1 / 0 if live.stamp.graph == "a" else apply(live, *batch))
    return lambda: monkeypatch.setattr(Owner, "apply", apply)


def test_a_graph_that_failed_catches_up_under_the_rules_of_then(deployment, break_a):
    assert serve(deployment, A, [link(1), link(2)]).graphs["a"].stalled_at == 0
    progress = serve(deployment, A + B, [link(3), link(4, graph="b"), link(5, graph="a")])  # link 3 names no graph
    assert (progress.graphs["a"].edges, progress.graphs["b"].edges) == (0, 1)
    break_a()
    progress = serve(deployment, A + B, [link(6, graph="a")])
    assert (progress.graphs["a"].stalled_at, progress.graphs["a"].failure) == (None, None)
    shards = checker.check_logs(deployment.logs(), bad=[(0, 2)])
    assert set(shards["a", 0].model) == set("01256")


def test_a_failed_graph_whose_updates_expire_stops_no_other(deployment, break_a):
    serve(deployment, A + B, [link(1, graph="a"), link(2, graph="b")])
    break_a()
    cut(deployment, "updates")
    progress = serve(deployment, A + B, [link(3, graph="b")])
    assert "expired while it was stopped" in progress.graphs["a"].failure
    assert (progress.failure, progress.graphs["b"].edges) == (None, 2)


def test_a_damaged_snapshot_gives_way_to_the_one_before(deployment, monkeypatch, caplog):
    often = {"snapshot_after_mb": 0.0001}
    serve(deployment, A, [link(1), link(2)], **often)
    encode = snapshot_schedule.encode_copy  # of snapshots and checkpoints alike
    monkeypatch.setattr(snapshot_schedule, "encode_copy", lambda *what: (value + b" " for value in encode(*what)))
    before = serve(deployment, A, [link(3)], **often)
    monkeypatch.undo()
    after = serve(deployment, A, [link(4)], **often)
    assert "the one before was used" in caplog.text
    assert after.snapshots[0] == before.snapshots[0]
    assert set(checker.check_logs(deployment.logs()._replace(snapshots=[]))["a", 0].model) == set("01234")


def test_a_partition_that_only_forwards_is_trimmed_too(deployment):
    def is_trimmed():
        return start_of(deployment, "state", partition=1) > 0

    # A trim that is still running puts the next one off until the agent is called again.
    deadline, often = time.monotonic() + 60, {"partitions": 2, "history_hours": 0, "snapshot_after_mb": 0.001}
    serve(deployment, A, map(link, range(1, 9)), 1, lambda: is_trimmed() or time.monotonic() > deadline, **often)
    assert is_trimmed()
