"""Windows in Python. `tests/engines/machine.py` runs every kind of view under one."""

import itertools
import math
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pathwatch import EdgeChange, Graph, Spanner, Tree
from tests import oracle
from tests.engines.machine import fold
from tests.time_oracle import Timeline, random_update, with_ways_back


@pytest.mark.parametrize("window", [1, 10, 200, math.inf])
@pytest.mark.parametrize("directed", [False, True])
def test_the_links_are_those_inside_the_window_however_they_are_batched(directed, window):
    rng, truth, now = random.Random(f"{directed}{window}"), Timeline(directed, window), -50
    graph = Graph(directed, window=window)
    tree = Tree(graph, ["v0"])
    rows = fold({}, tree.rows())
    for step in range(500):
        names, batch = ["v0", *(f"v{step // 20 + at}" for at in range(5))], []
        for _ in range(rng.choice([1, 1, 5, 100])):
            now += rng.choice([0, 0, 0, 0, 0.5, 1])
            batch.append(
                with_ways_back(rng, random_update(rng, names, now)) if step > 2 else (*rng.sample(names, 2), 3)
            )
            if isinstance(batch[-1], dict) and not batch[-1].keys() & {"link", "time"}:
                batch[-1]["time"] = None
        truth.apply(batch)
        oracle.check_tree(truth.model, fold(rows, graph.apply(batch)[tree]), ["v0"])
        assert {(u, v): weight for u, v, weight in graph.edges()} == oracle.edge_rows(truth.model)
        assert (graph.clock, graph.late_count, graph.vertex_count) == (truth.clock, truth.late, len(truth.model))
        assert {link for link, *_ in graph.links()} == {key for key in truth.links if isinstance(key, str)}
        for ends in truth.model.edges:
            assert graph.links_along(ends) == [truth.link_between(*ends)]
    assert truth.late


def test_an_edge_goes_in_the_changes_that_move_the_clock_to_the_end_of_its_window():
    graph, noon = Graph(window=timedelta(minutes=1)), datetime(2026, 3, 1, 12, tzinfo=UTC)
    graph.set_edge("a", "b", 2, time=noon)
    assert not graph.advance(noon + timedelta(seconds=59.999))
    changes = graph.set_edge("b", "c", time=noon.timestamp() + 60)
    assert sorted(changes, key=str) == [EdgeChange("a", "b", 2, None), EdgeChange("b", "c", None, 1)]
    assert not graph.advance(noon)
    assert graph.clock == noon.timestamp() + 60


def test_a_link_that_is_renewed_again_and_again_stays():
    graph = Graph(window=1000)
    for time, link in zip(range(5000), itertools.cycle("ab")):  # long enough for stale entries to be swept
        graph.set_edge(link, "hub", link=link, time=time)
    assert graph.advance(5998)[graph] == [EdgeChange("a", "hub", 1, None)]


def test_a_set_renews_the_way_back_unless_that_has_expired_within_the_batch():
    graph = Graph(directed=True, window=10)
    graph.set_edge("a", "b", 1, link="x", time=0, reverse_weight=2)
    graph.set_edge("a", "b", 3, link="x", time=9)
    graph.advance(18)
    assert graph.links() == [("x", "a", "b", 3), ("x#reverse", "b", "a", 2)]
    graph.set_edge("a", "b", 4, link="x", time=19)
    assert graph.links() == [("x", "a", "b", 4)]


@pytest.mark.parametrize("there", [1, None])
@pytest.mark.parametrize("time", [10, 990])
def test_a_late_set_closes_no_direction(there, time):
    graph = Graph(directed=True, window=100)
    graph.set_edge("a", "b", there, link="x", time=1000, reverse_weight=2)
    assert not graph.set_edge("a", "b", None, link="x", time=time, reverse_weight=3)
    assert not graph.set_edge("a", "b", None, link="x", time=time, reverse_weight=None)


def test_without_a_window_times_are_ignored():
    graph = Graph()
    graph.set_edge(1, 2, 5, time=100)
    graph.set_edge(1, 2, 6, time=50)
    assert (graph.clock, graph.window, graph.links_along([1, 2])) == (
        None,
        None,
        [{"link": None, "weight": 6, "time": None}],
    )
    with pytest.raises(ValueError, match="no clock"):
        graph.advance(200)
    with pytest.raises(ValueError, match="no edge from 2 to 3"):
        graph.links_along([1, 2, 3])


@pytest.mark.parametrize(
    ("time", "complaint"),
    [
        (1772361120000, "milliseconds"),
        (1772361120 * 10**9, "nanoseconds"),
        (math.nan, "years 1 to 9999"),
        (10**400, "years 1 to 9999"),
        (datetime(2026, 3, 1), "no zone"),
        ("03/04/2026", "seconds since 1970 or a datetime"),
        (True, "seconds since 1970 or a datetime"),
        (np.datetime64("2026-03-01", "ns"), "seconds since 1970 or a datetime"),
    ],
)
def test_a_bad_time_wipes_nothing(time, complaint):
    graph = Graph(window=60)
    graph.set_edge(1, 2, time=1772361120)
    for call in (lambda: graph.set_edge(2, 3, time=time), lambda: graph.advance(time)):
        with pytest.raises((TypeError, ValueError), match=complaint):
            call()
    assert (graph.edges(), graph.clock) == ([(1, 2, 1)], 1772361120)


@pytest.mark.parametrize("window", [0, -1, math.nan, "30d", True])
def test_a_bad_window(window):
    with pytest.raises((TypeError, ValueError), match="window must be"):
        Graph(window=window)


def test_a_single_pass_takes_no_window():
    with pytest.raises(ValueError, match="window"):
        Spanner(Graph(window=5), single_pass=True)


@pytest.mark.parametrize("names", [[1, 2, 3, 4], list("abcd")])
def test_a_dataframe_with_times(names):
    at = pd.to_datetime(["2026-01-01", "2026-02-20", "2026-03-01"]).tz_localize("Asia/Tokyo")
    frame = pd.DataFrame({"source": names[:3], "target": names[1:], "id": [7, 8, 9], "booked_at": at})
    graph = Graph.from_table(frame, link="id", window=timedelta(days=30), unweighted=True)
    assert graph.links_along(names[1:]) == [
        {"link": link, "weight": 1, "time": time.timestamp()} for link, time in zip("89", at[1:], strict=True)
    ]
    assert graph.edge_count == 2
    with pytest.warns(UserWarning, match="taken as UTC"):
        Graph.from_table(frame.assign(booked_at=at.tz_localize(None)), window=60, unweighted=True)
