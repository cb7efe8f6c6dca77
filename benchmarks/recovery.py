"""The worker's costs over a long life: restarts, memory under churn, and memory with shards."""

import functools
import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks import answers, routes, workloads
from benchmarks.measuring import apart, resident_bytes
from benchmarks.results import Result
from benchmarks.rig import Deployment, Process, messages, servers, tree_of
from pathwatch.engines.core.rows import Update
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.log.progress import all_progress
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.worker.worker import COLLECT_EVERY_S


def resident(worker: Process) -> int:
    return int(psutil.Process(worker.child.pid).memory_info().rss)


def restart_s(deployment: Deployment) -> float:
    """From being assigned the partition to serving it. Python's own start would only hide the difference."""
    with deployment.worker("--verbose") as worker:
        began = worker.says("restoring")
        return worker.says("serving") - began


def restart(data: Path) -> Iterator[Result]:
    """A restart costs more just before a snapshot than just after, so each figure is a mean over three points."""
    load = workloads.window(data).first(180_000)
    with servers() as deploy:
        deployment, sent, means = deploy(tree_of(load)), 0, []
        deployment.produce(messages(load.edges, 1000))
        for history in (18_000, 180_000):
            times = []
            for stop in (history * 3 // 5, history * 4 // 5, history):
                with deployment.worker():
                    for start in range(sent, stop, 1800):  # in small commits, as a live stream makes them
                        deployment.produce(messages(load.updates[start : start + 1800], 1000))
                        deployment.settle()
                sent = stop
                times.append(restart_s(deployment))
            means.append(statistics.mean(times))
        deployment.check(load)
    yield Result("A restart after up to 180,000 updates to window", "Itself, 18,000", means[1], means[0], "s", 1 / 1.5)


def churn(data: Path) -> Iterator[Result]:
    """A graph of steady size in which every vertex is new, and goes again."""
    size, rounds, rng, sizes = 20_000, 50, random.Random(0), []
    views = '[graphs.g.views]\ntree = { kind = "tree", roots = ["root"] }\nskeleton = { kind = "spanner" }'
    with servers() as deploy, (deployment := deploy(views)).worker() as worker:
        for first in range(0, size * rounds, size):
            updates: list[Update] = []
            for vertex in range(first, first + size):
                updates += [
                    ("root", vertex, 1),
                    (vertex, vertex - rng.randint(1, min(vertex, 1000) or 1), 1),
                    (vertex - size,),
                ]
            deployment.produce(messages(updates, 1000))
            deployment.settle()
            sizes.append(resident(worker))
        if sorted(row.new for row in deployment.current()["tree"]) != [0] + [1] * size:
            raise SystemExit("pathwatch has wrong distances")
    course = f"MB after each 100,000: {' '.join(str(size >> 20) for size in sizes[4::5])}"
    late, early = max(sizes[-5:]), max(sizes[5:10])
    yield Result(
        "A worker's memory after 1,000,000 vertices came and went", "Itself, 200,000", late, early, "B", 0.9, course
    )


def table_bytes(edges: list[Update], shard: int, shards: int) -> int:
    restored = Replica("g", shard, "", directed=False)
    live = Owner(GraphConfig(shards=shards, views={"routes": {"kind": "routes"}}), restored)
    live.graph.apply(edges)
    before = resident_bytes()
    live.start(restored)
    return resident_bytes() - before


def shares(data: Path) -> Iterator[Result]:
    """The table alone, as a worker builds it. `shards` checks its rows."""
    edges: list[Update] = [(str(u), str(v), weight) for u, v, weight in workloads.internet(data).edges]
    whole, *halves = (
        apart(functools.partial(table_bytes, edges, *part), fresh=True) for part in [(0, 1), (0, 2), (1, 2)]
    )
    yield Result("The routing table of the larger of two shards", "Itself, one shard", max(halves), whole, "B", 1 / 0.6)


def shards(data: Path) -> Iterator[Result]:
    """What a worker holds beyond an empty one, for all routes on the first day of internet."""
    load, sizes = workloads.internet(data).first(0), []
    with servers() as deploy:
        for count in (1, 2):
            view = f'kafka.partitions = {count}\n[graphs.g]\nshards = {count}\nviews.routes = {{ kind = "routes" }}'
            deployment = deploy(view)
            with deployment.worker() as first, deployment.worker() as second:
                while deployment.broker.members("engine") < 2:
                    deployment.settle()
                if count == 2:  # at first one may have both shards
                    first.says("serving")
                    second.says("serving")
                deployment.settle()
                empty = [resident(worker) for worker in (first, second)]
                deployment.produce(messages(load.edges, len(load.edges)))
                deployment.settle()
                while not all(progress.snapshots for progress in all_progress(deployment.broker)):
                    time.sleep(1)  # until the snapshots are written
                time.sleep(COLLECT_EVERY_S + 1)
                sizes.append(max(resident(worker) - base for worker, base in zip((first, second), empty, strict=True)))
            found = np.where(np.eye(load.size), 0, np.inf)
            for row in deployment.current()["routes"]:
                found[int(row.source), int(row.target)] = row.new
            answers.require_right(found, routes.all_pairs(load))
    yield Result("Memory per worker with two shards", "Itself, one shard", sizes[1], sizes[0], "B", 1 / 0.6)
