"""The limits on links and roots, through a partition's state, with restarts from the records that it wrote."""

import asyncio
import json

import pytest

from pathwatch.stream.agents.engine_agent import EngineAgent
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import KafkaConfig
from tests.simulation.memory_log import MemoryConnection, MemoryLog
from tests.simulation.worker import put_file_in_force

VIEWS = {name: {"kind": "tree", "roots": ["configured"]} for name in ("near", "far")}  # one on each of two shards


def refused(log, messages, batch_size, **limits):
    """Start the agent of shard 0, and return the places among the messages of those that it rejects."""
    connection = MemoryConnection(log.topics)
    put_file_in_force(connection, {"g": parse_graph("g", {"shards": 2, "views": VIEWS, **limits})}, lambda _: True)
    first = connection.end("updates", 0)
    for message in messages:
        connection.append("updates", 0, json.dumps(message).encode())

    async def serve():
        agent, end = EngineAgent(log, KafkaConfig(), 0), first + len(messages)
        for start in range(await agent.open(), end, batch_size):
            stop = min(start + batch_size, end)
            await agent.process(list(connection.read("updates", 0, start, stop)), stop, False)
        assert agent.failure is None

    asyncio.run(serve())
    found = [json.loads(it.value) for it in connection.read("rejected", 0, 0, connection.end("rejected", 0))]
    assert all(f"more than its {min(limits)}" in it["reason"] for it in found)
    return [it["offset"] - first for it in found if it["offset"] >= first]


def link(name, target="b"):
    return {"link": name, "source": "a", "target": target}


def root(vertex, view, op="add_root"):
    return {"op": op, "vertex": vertex, "view": view}


@pytest.mark.parametrize("batch_size", [1, 100])
def test_max_links(batch_size):
    log, swap = MemoryLog(2), [{"op": "delete", "link": 1}, link(4)]
    messages = [link(1), [link(2), link(2)], link(3), link(1, "c"), swap, link(5, "a"), {"source": "x", "target": "y"}]
    assert refused(log, messages, batch_size, max_links=2) == [2]
    messages = [link(2, "d"), link(6), {"op": "delete_vertex", "vertex": "a"}, link(6), link(7)]
    assert refused(log, messages, batch_size, max_links=1) == [1, 4]


@pytest.mark.parametrize("batch_size", [1, 100])
def test_max_roots_counts_the_trees_of_all_shards(batch_size):
    log, swap = MemoryLog(2), [root("a", "far", "remove_root"), root("c", "near")]
    messages = [root("a", "near"), root("a", "far"), root("b", "near"), root("b", "far"), root("a", "far")]
    messages += [root("configured", "far", "remove_root"), root("configured", "far"), swap, root("d", "far")]
    assert refused(log, messages, batch_size, max_roots=2) == [2, 3, 8]
    messages = [root("d", "far"), [root(name, "near", "remove_root") for name in "ac"], root("d", "far")]
    assert refused(log, messages, batch_size, max_roots=1) == [0]
    assert refused(log, [root("e", "near")], batch_size, max_roots=1) == [0]
