"""A window over a real stream, beside the same stream with its deletions spelt out."""

import functools
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from benchmarks import answers, workloads
from benchmarks.measuring import apart, resident_bytes, seconds, side_by_side
from benchmarks.results import Result
from pathwatch import Graph, Tree
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.updates.messages import UpdateReader

BATCH = 1000
DAY_S = 86_400


class Link(NamedTuple):
    source: str
    target: str
    weight: float
    link: str
    time: float


@functools.cache
def stream(data: Path) -> list[Link]:
    rows = sorted(workloads.rows(data / "streams" / "sx-mathoverflow.txt.gz"), key=lambda row: int(row[2]))
    return [
        Link(u, v, 1.0 + (int(u) + int(v)) % 127, f"tx-{at}", int(t)) for at, (u, v, t) in enumerate(rows) if u != v
    ]


class Trial:
    def __init__(self, links: list[Link], days: int) -> None:
        self.links, self.days, inside = links, days, deque[Link]()
        self.expired: list[list[str]] = []  # by each link's arrival
        for link in links:
            self.expired.append([])
            while inside and inside[0].time <= link.time - days * DAY_S:
                self.expired[-1].append(inside.popleft().link)
            inside.append(link)
        self.root = Counter(end for link in links for end in link[:2]).most_common(1)[0][0]
        self.size = 1 + max(int(end) for link in links for end in link[:2])
        edges = {workloads.ends(int(link.source), int(link.target)): link.weight for link in inside}
        self.truth = answers.distances([(u, v, weight) for (u, v), weight in edges.items()], self.size, int(self.root))

    def check(self, tree: Tree | Table) -> None:
        answers.require_right([tree.distance(str(vertex)) for vertex in range(self.size)], self.truth)

    def calls_s(self, has_window: bool) -> float:
        graph = Graph(window=self.days * DAY_S if has_window else None)
        tree, set_edge, remove_link = Tree(graph, [self.root]), graph.set_edge, graph.remove_link

        def by_time() -> None:
            for source, target, weight, link, time in self.links:
                set_edge(source, target, weight, link, time)

        def spelt_out() -> None:
            for (source, target, weight, link, _), expired in zip(self.links, self.expired, strict=True):
                for old in expired:
                    remove_link(old)
                set_edge(source, target, weight, link)

        elapsed = seconds(by_time if has_window else spelt_out)
        self.check(tree)
        return elapsed / len(self.links)

    @functools.cache  # noqa: B019
    def messages(self, has_window: bool) -> list[bytes]:
        def updates(at: int) -> list[dict[str, object]]:
            fields = self.links[at]._asdict()
            if has_window:
                return [fields]
            del fields["time"]
            return [*({"op": "delete", "link": old} for old in self.expired[at]), fields]

        every = range(len(self.links))
        return [
            msgspec.json.encode([update for at in every[start : start + BATCH] for update in updates(at)])
            for start in every[::BATCH]
        ]

    def messages_s(self, has_window: bool) -> float:
        views = {"tree": {"kind": "tree", "roots": [self.root]}}
        config, values = (
            GraphConfig(window=f"{self.days}d" if has_window else None, views=views),
            self.messages(has_window),
        )
        live, reader = Owner(config, restored := Replica("g", 0, "", False)), UpdateReader({"g": config})
        live.start(restored)

        def work() -> None:
            for value in values:
                output = live.apply(reader.read(value)[1], 0)
                for record in (*output.commit, *output.private):
                    record.encode()

        elapsed = seconds(work)
        self.check(live.views["tree"])
        return elapsed / len(self.links)


def sizes_by_window(data: Path) -> list[int]:
    """The window is as long as the stream, which comes again and again with new ids and new vertices."""
    links = stream(data)
    span = links[-1].time - links[0].time + 1
    graph, sizes, before = Graph(window=span), [], resident_bytes()
    Tree(graph, ["root"])
    for turn in range(11):
        graph.set_edge("root", f"{turn:02}/1", time=links[0].time + turn * span)
        for source, target, weight, link, time in links:
            graph.set_edge(
                f"{turn:02}/{source}", f"{turn:02}/{target}", weight, f"{turn:02}/{link}", time + turn * span
            )
        sizes.append(resident_bytes() - before)
    if len(graph.links()) != len(links):
        raise RuntimeError("the window has the wrong links")
    return sizes[1:]


def windows(data: Path) -> Iterator[Result]:
    for days in (30, 365):
        trial = Trial(stream(data), days)
        for how, measure in (("one a call", trial.calls_s), ("in messages of 1,000", trial.messages_s)):
            times = side_by_side(functools.partial(measure, True), functools.partial(measure, False), 7)
            yield Result(f"A link in a window of {days} days, {how}", "Itself, deletions spelt out", *times, "s", 1)
    sizes = apart(functools.partial(sizes_by_window, data), fresh=True)
    note = "MB after each: " + " ".join(f"{size / 2**20:.0f}" for size in sizes)
    yield Result("The most memory in ten windows", "Itself, the first of them", max(sizes), sizes[0], "B", 0.9, note)
