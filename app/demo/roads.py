"""`pathwatch demo --serve FILE`: a road file on the live page, with made-up traffic and a few watched trips."""

import dataclasses
import itertools
import json
import math
import random
import statistics
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from click import echo, style

from pathwatch import Graph, Tree
from pathwatch.cli.common import note
from pathwatch.demo.deployment import deployment
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError, counted
from pathwatch.files.options import FileOptions
from pathwatch.files.places import Places
from pathwatch.files.reading import read_places

TRIPS = 4
LATE = 1.1  # a trip's alert fires above this many times its usual length
JAMS = 8  # at a time
PAUSE_S = 1.5
MESSAGE_UPDATES = 2000

Pair = tuple[str, str]
Weights = list[tuple[str, str, float | None]]


def serve_roads(file: Path, coordinates: Path | None, options: FileOptions) -> None:
    note(f"Reading {file}...")
    given = {name: value for name, value in dataclasses.asdict(options).items() if name != "follow"}
    graph, rng = Graph.from_file(file, **given), random.Random(1)
    if not graph.edge_count:
        raise BadInputError(f"{file}: has no edges")
    places = _places(file, coordinates)
    depot, reached = _depot(graph, places)
    if not (trips := _trips(graph, reached, rng)):
        raise BadInputError(f"{file}: no road leads anywhere from the middle of the map")
    with deployment(
        _config(graph, depot, trips, (coordinates or file) if places else None), with_neo4j=False
    ) as running:
        edges = ((row.source, row.target, row.new) for row in GraphTable(graph).snapshot())
        while message := list(itertools.islice(edges, MESSAGE_UPDATES)):
            running.client.send(message)
        running.client.wait(timeout_s=None)
        echo(f"\n{counted(graph.vertex_count, 'place')}, coloured by their distance from {depot!r}.")
        echo("The roads are from your file. The depot, the trips and the traffic are made up.")
        echo(f"\nWatch at {style(running.url, bold=True)} until Ctrl-C.\n")
        for what, updates in _traffic(graph, [*trips, *((depot, end) for _, end in trips)], rng):
            time.sleep(PAUSE_S)
            running.client.send(updates)
            running.client.flush()
            echo(what)


def _places(file: Path, coordinates: Path | None) -> Places | None:
    try:
        return read_places(str(coordinates or file)) or None
    except BadInputError:
        if coordinates:
            raise
    note(f"{file} has no coordinates, so the page will not look like a map; --coordinates names a file that has them")
    return None


def _depot(graph: Graph, places: Places | None) -> tuple[str, list[str]]:
    """A vertex near the middle that reaches much of the map, and what it reaches."""
    points = {vertex: point for vertex in graph.vertices() if (point := places.get(vertex) if places else (0, 0))}
    if not points:
        raise BadInputError("no vertex of the roads has coordinates; do the two files name them alike?")
    middle = [statistics.median(axis) for axis in zip(*points.values(), strict=True)]
    by_nearness = sorted(points, key=lambda vertex: math.dist(points[vertex], middle))
    best: tuple[str, list[str]] = by_nearness[0], []
    for rank in range(len(by_nearness).bit_length()):
        tree = Tree(graph, [vertex := by_nearness[2**rank - 1]])
        best = max(best, (vertex, list(tree.distances())), key=lambda found: len(found[1]))
        tree.close()
        if 2 * len(best[1]) > graph.vertex_count:
            break
    return best


def _trips(graph: Graph, vertices: list[str], rng: random.Random) -> dict[Pair, float]:
    """With their usual lengths."""
    pairs = [(rng.choice(vertices), rng.choice(vertices)) for _ in range(10 * TRIPS)]
    lengths = ((pair, GraphTable(graph).distance(pair)) for pair in pairs if pair[0] != pair[1])
    return dict(itertools.islice((trip for trip in lengths if trip[1] < math.inf), TRIPS))


def _config(graph: Graph, depot: str, trips: dict[Pair, float], coordinates: Path | None) -> str:
    def toml(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    rules = (
        f'alerts.trip-{number}-late = {{ view = "trips", pairs = {toml([pair])}, above = {LATE * length!r} }}\n'
        for number, (pair, length) in enumerate(trips.items(), 1)
    )
    return f"""
        {f"http.coordinates.roads = {toml(str(coordinates.absolute()))}" if coordinates else ""}
        [graphs.roads]
        directed = {toml(graph.directed)}
        views.depot = {{ kind = "tree", roots = {toml([depot])} }}
        views.trips = {{ kind = "index", pairs = {toml(list(trips))} }}
        {"".join(rules)}"""


def _traffic(graph: Graph, pairs: list[Pair], rng: random.Random) -> Iterator[tuple[str, Weights]]:
    """Jams and closures on the present routes of the pairs, which each clear after a while."""
    jams: deque[Weights] = deque()  # each with the usual weights
    while True:
        path = GraphTable(graph).answer(rng.choice(pairs))[1]
        jammed = {frozenset(update[:2]) for jam in jams for update in jam}
        free = [edge for edge in itertools.pairwise(path or ()) if frozenset(edge) not in jammed]
        if len(jams) == JAMS or not free:
            what, updates = "A road is clear again", jams.popleft() if jams else []
        else:
            start, is_closed, factor = rng.randrange(len(free)), rng.random() < 0.2, rng.randint(3, 8)
            stretch = free[start : start + 1 + (0 if is_closed else len(free) // 6)]
            jams.append([(*edge, graph.weight(*edge)) for edge in stretch])
            what = (
                "A road is closed"
                if is_closed
                else f"A jam makes {counted(len(stretch), 'edge')} {factor} times as slow"
            )
            updates = [
                (source, target, None if is_closed else factor * (usual or 0)) for source, target, usual in jams[-1]
            ]
        graph.apply(updates)
        yield what, updates
