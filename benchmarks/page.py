"""What an open page costs the stream. A client asks as the page does, since a browser would take one of the cores."""

import json
import statistics
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import msgspec

from benchmarks import workloads
from benchmarks.pipeline import Deploy
from benchmarks.results import Result
from benchmarks.rig import messages, servers, tree_of
from benchmarks.workloads import Workload
from pathwatch.local.process import free_port
from pathwatch.stream.log.kafka.tail import tail
from pathwatch.stream.records import progress

ROUNDS = 4
REPEATS = 60  # of the updates and their undoing
# As in stream/web/page/page.js.
PAUSE_S, LONGEST_PAUSE_S, PAUSE_PER_COST, OVERVIEW_PAUSE_S = 0.25, 10, 25, 2


class OpenPage:
    """With a tree and a route between two places."""

    def __init__(self, url: str, load: Workload) -> None:
        self._url, self._ends = url, {"source": load.root, "target": load.size // 2}
        self.scenes = self.whole_graphs = 0
        self.closed = threading.Event()
        for follow in (self._follow_scenes, self._follow_overviews):
            threading.Thread(target=follow, daemon=True).start()

    def _get(self, path: str) -> Any:
        with suppress(OSError), urllib.request.urlopen(self._url + path) as response:
            return json.load(response)

    def _follow_scenes(self) -> None:
        known: dict[str, object] = {}
        pause_s = 0.0
        while not self.closed.wait(min(LONGEST_PAUSE_S, max(PAUSE_S, pause_s))):
            if scene := self._get(f"scene/g/tree?{urlencode(self._ends | known)}"):
                known = {"after": scene["moment"], "position": scene["position"], "has_rows": 1}
                pause_s = 0 if scene["isFirst"] else PAUSE_PER_COST * scene["costMs"] / 1000
                self.scenes, self.whole_graphs = self.scenes + 1, self.whole_graphs + scene["isFirst"]

    def _follow_overviews(self) -> None:
        while not self.closed.wait(OVERVIEW_PAUSE_S):
            self._get("overview")


def _rate(deploy: Deploy, load: Workload, backlog: list[bytes], places: Path, has_page: bool) -> float:
    port = free_port()
    deployment = deploy(f'http = {{ port = {port}, coordinates.g = "{places}" }}\n{tree_of(load)}')
    deployment.produce([*messages(load.edges, 1000), *backlog])
    end, began, first = deployment.broker.end("updates", 0), 0.0, 0
    with deployment.worker():
        for record in tail(deployment.broker, "state", {0: 0}, 60):
            offset = msgspec.json.decode(record.value)["next_offset"] if record.key == progress.KEY else 0
            if not began and offset > end - len(backlog):
                began, first = time.perf_counter(), offset
                page = OpenPage(f"http://127.0.0.1:{port}/page/", load) if has_page else None
            if offset >= end:
                break
        elapsed = time.perf_counter() - began
        if page:
            page.closed.set()
            if page.whole_graphs != 1 or page.scenes < elapsed / 4:
                raise SystemExit(f"the page got {page.scenes} scenes, and the whole graph {page.whole_graphs} times")
    deployment.check(load)
    return (end - first) / elapsed


def page(data: Path) -> Iterator[Result]:
    load = workloads.roads(data)
    there_and_back = messages(load.to_and_fro().updates[: 2 * len(load.updates)], 1)
    backlog = there_and_back * REPEATS + messages(load.updates, 1)
    places = data / "roads" / "nanjing-coordinates.txt.gz"  # the workload has renumbered them, which costs the same
    with servers() as deploy:
        rounds = [[_rate(deploy, load, backlog, places, has_page) for has_page in (True, False)] for _ in range(ROUNDS)]
    ratios = [ours / without for ours, without in rounds]
    ours, without = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    note = f"{min(ratios):.2f} to {max(ratios):.2f} over {ROUNDS} rounds"
    yield Result("Kafka to Kafka on roads, with a page open", "Itself, without", ours, without, "/s", 0.9, note)
