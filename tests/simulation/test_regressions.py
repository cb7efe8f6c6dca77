"""Races that are too narrow for the seeds to meet, arranged step by step on the log in memory."""

import asyncio

import pytest

from pathwatch.errors import DataLostError, ReopenError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.worker.engine_agent import EngineAgent
from tests.simulation.memory_log import MemoryConnection, MemoryLog
from tests.simulation.worker import put_file_in_force

KAFKA = KafkaConfig(snapshot_after_mb=0.0001)


@pytest.fixture
def log():
    log = MemoryLog(1)
    graph = parse_graph("g", {"views": {"near": {"kind": "tree", "roots": [0]}}})
    put_file_in_force(MemoryConnection(log.topics), {"g": graph}, lambda _: True)
    return log


async def serve_until_trimmed(log):
    connection, agent = MemoryConnection(log.topics), EngineAgent(log, KAFKA, 0)
    position = await agent.open()
    async with asyncio.timeout(20):
        while not connection.start("state", 0):
            connection.append("updates", 0, b'{"source": 0, "target": %d}' % position)
            position += 1
            await agent.process(list(connection.read("updates", 0, position - 1, position)), position, False)


def test_a_worker_that_froze_over_an_empty_log_opens_again_and_claims_no_loss(log, monkeypatch):
    end = MemoryConnection.end

    def end_then_freeze(connection, name, *rest, **options):
        found = end(connection, name, *rest, **options)
        if name == "state":
            monkeypatch.setattr(MemoryConnection, "end", end)
            asyncio.run(serve_until_trimmed(log))
        return found

    monkeypatch.setattr(MemoryConnection, "end", end_then_freeze)
    with pytest.raises(ReopenError):
        asyncio.run(EngineAgent(log, KAFKA, 0).open())


def test_progress_records_that_are_really_gone_are_a_loss(log):
    asyncio.run(serve_until_trimmed(log))
    connection = MemoryConnection(log.topics)
    connection.trim("state", 0, connection.end("state", 0))
    with pytest.raises(DataLostError, match=r"state\[0\] are gone"):
        asyncio.run(EngineAgent(log, KAFKA, 0).open())
