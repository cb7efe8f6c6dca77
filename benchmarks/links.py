"""Updates to links, beside the same updates without ids."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from benchmarks import answers, trees, workloads
from benchmarks.measuring import apart, resident_bytes, seconds, side_by_side
from benchmarks.results import Result
from benchmarks.workloads import Update, Workload, ends
from pathwatch import Graph, Tree
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.updates.messages import UpdateReader

BATCH = 1000


def link_of(u: int, v: int) -> str:
    return "roads/{}-{}".format(*ends(u, v))


def calls_s(load: Workload, with_ids: bool) -> float:
    graph = Graph()
    for u, v, weight in load.edges:
        graph.set_edge(u, v, weight, link_of(u, v) if with_ids else None)
    tree, set_edge, remove_link = Tree(graph, [load.root]), graph.set_edge, graph.remove_link
    updates = [(u, v, weight, link_of(u, v)) for u, v, weight in load.updates]

    def by_id() -> None:
        for u, v, weight, link in updates:
            if weight is None:
                remove_link(link)
            else:
                set_edge(u, v, weight, link)

    elapsed = seconds(by_id if with_ids else lambda: trees.one_by_one(graph, load.updates))
    trees.check(tree, load)
    return elapsed / len(load.updates)


def message(updates: list[Any], with_ids: bool) -> bytes:
    def fields(update: Update) -> dict[str, object]:
        u, v, weight = update
        link = {"link": link_of(u, v)} if with_ids else {}
        if weight is None:
            return {"op": "delete", **(link or {"source": str(u), "target": str(v)})}
        return {**link, "source": str(u), "target": str(v), "weight": weight}

    return msgspec.json.encode(list(map(fields, updates)))


def messages_s(load: Workload, with_ids: bool) -> float:
    """All that a worker does between Kafka and Kafka, which includes encoding the links' private records."""
    config = GraphConfig(views={"tree": {"kind": "tree", "roots": [str(load.root)]}})
    live, reader = Owner(config, restored := Replica("g", 0, "", False)), UpdateReader({"g": config})
    live.start(restored)

    def work(messages: list[bytes]) -> None:
        for value in messages:
            output = live.apply(reader.read(value)[1], 0)
            for record in (*output.commit, *output.private):
                record.encode()

    edges, updates = (
        [message(rows[at : at + BATCH], with_ids) for at in range(0, len(rows), BATCH)]
        for rows in (load.edges, load.updates)
    )
    work(edges)
    elapsed = seconds(lambda: work(updates))
    found = [live.views["tree"].distance(str(vertex)) for vertex in range(load.size)]
    answers.require_right(found, answers.distances(load.final_edges, load.size, load.root))
    return elapsed / len(load.updates)


def bytes_per_link(count: int) -> float:
    """Less the id, which has 17 bytes: a size at which the most room is wasted."""
    graph, sizes = Graph(), []
    for with_ids in (False, True):
        for at in range(count):
            graph.remove_edge(at, at + 1)
            graph.set_edge(at, at + 1, 1, f"roads/{at:011}" if with_ids else None)
        sizes.append(resident_bytes())
    return (sizes[1] - sizes[0]) / count - 17


def links(data: Path) -> Iterator[Result]:
    for load in (workloads.window(data).first(100_000), workloads.sparse(data), workloads.roads(data).first(5000)):
        for how, measure in (("one a call", calls_s), ("in messages of 1,000", messages_s)):
            times = side_by_side(functools.partial(measure, load, True), functools.partial(measure, load, False), 7)
            yield Result(f"Updates to links, {how}, {load.name}", "Itself, without ids", *times, "s", 1 / 1.5)
    sizes = [apart(functools.partial(bytes_per_link, count), fresh=True) for count in (800_000, 1_500_000)]
    note = f"{min(sizes):.0f} B just before its hash tables grow"
    yield Result("Memory per link, less its id", "The bound", max(sizes), 100, "B", 1, note)
