"""The limits on links, roots and pairs, through a partition's state, with restarts from the records that it wrote."""

import asyncio
import json

import pytest

from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.worker.engine_agent import EngineAgent
from tests.simulation.memory_log import MemoryConnection, MemoryLog
from tests.simulation.worker import put_file_in_force

VIEWS = {name: {"kind": "tree", "roots": ["configured"]} for name in ("near", "far")}  # one on each of two shards
VIEWS["any"] = {"kind": "index", "pairs": [["a", "configured"]]}


def refused(log, messages, batch_size, directed=False, **limits):
    """Start the agent of shard 0, and return the places among the messages of those that it rejects."""
    connection = MemoryConnection(log.topics)
    config = parse_graph("g", {"directed": directed, "shards": 2, "views": VIEWS, **limits})
    put_file_in_force(connection, {"g": config}, lambda _: True)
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
def test_each_direction_of_a_link_counts(batch_size):
    def both(name):
        return link(name) | {"weight": 1, "reverse_weight": 2}

    messages = [both(1), both(2), link(2), [{"op": "delete", "link": 1}, both(3)], link(4)]
    assert refused(MemoryLog(2), messages, batch_size, directed=True, max_links=3) == [1, 4]
    messages = [both(1), both(2), link(2, "c"), link(3, "c")]  # a link that moves takes its way back along
    assert refused(MemoryLog(2), messages, batch_size, directed=True, max_edges=3) == [2]


@pytest.mark.parametrize("batch_size", [1, 100])
def test_max_roots_counts_the_trees_of_all_shards(batch_size):
    log, swap = MemoryLog(2), [root("a", "far", "remove_root"), root("c", "near")]
    messages = [root("a", "near"), root("a", "far"), root("b", "near"), root("b", "far"), root("a", "far")]
    messages += [root("configured", "far", "remove_root"), root("configured", "far"), swap, root("d", "far")]
    assert refused(log, messages, batch_size, max_roots=2) == [2, 3, 8]
    messages = [root("d", "far"), [root(name, "near", "remove_root") for name in "ac"], root("d", "far")]
    assert refused(log, messages, batch_size, max_roots=1) == [0]
    assert refused(log, [root("e", "near")], batch_size, max_roots=1) == [0]


@pytest.mark.parametrize("batch_size", [1, 100])
def test_max_pairs_counts_the_configured_ones_too(batch_size):
    def pair(target, op="add_pair"):
        return {"op": op, "source": "a", "target": target}

    messages = [pair("b"), pair("c"), pair("b"), pair("configured", "remove_pair"), pair("c"), pair("configured")]
    assert refused(log := MemoryLog(2), messages, batch_size, max_pairs=2) == [1, 5]
    assert refused(log, [pair("d"), [pair("d"), pair("b", "remove_pair")]], batch_size, max_pairs=2) == [0]
    with pytest.raises(ValueError, match="max_pairs: is 1, but the indexes list 2 pairs"):
        parse_graph("g", {"max_pairs": 1, "views": {"any": {"kind": "index", "pairs": [[1, 2], [1, 3]]}}})
