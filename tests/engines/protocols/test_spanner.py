import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.engines.protocols.simulation import SpannerSimulation
from tests import oracle
from tests.engines.machine import batches, fold

N = 24
PAIRS = list(itertools.combinations(range(N), 2))


def check(simulation, stretch):
    oracle.check_spanner(simulation.graph.to_networkx(), fold({}, simulation.rows()), stretch)


def change(simulation, batch):
    simulation.tell(simulation.graph.apply(batch)[simulation.graph])


def started(edges, stretch, seed, delays):
    return SpannerSimulation([(*ends, 1) for ends in edges], [[(*ends, 1) for ends in PAIRS]], stretch, seed, delays)


@given(batches, st.lists(batches, max_size=4), st.sampled_from([1, 3, 4, 5, 8.5]), st.integers(0, 999), st.booleans())
def test_the_stretch_holds_at_rest(first, stream, stretch, seed, delays):
    simulation = SpannerSimulation(first, stream, stretch, seed, delays)
    check(simulation, stretch)
    for _ in simulation.steps():
        check(simulation, stretch)


@pytest.mark.parametrize("delays", [False, True])
@pytest.mark.parametrize("t", [2, 3, 4])
@pytest.mark.parametrize("crashes", [False, True], ids=["theorem 6.1", "theorem 9.18"])
def test_it_is_right_soon_after_the_last_of_overlapping_updates(t, delays, crashes):
    crashed = replaced = 0
    for seed in range(12):
        rng = random.Random(seed)
        simulation = started(rng.sample(PAIRS, 120 * crashes), 2 * t - 1, seed, delays)
        for _ in range(6):
            simulation.network.run(rng.random() if delays else rng.randrange(2))
            batch = [(*ends, 1) for ends in rng.sample(PAIRS, 25)]
            kept = [(row.source, row.target, None) for row in simulation.rows() if rng.random() < 0.2]
            change(simulation, batch + kept * crashes)
        simulation.network.run(3 * t if crashes else 2 * t)
        check(simulation, 2 * t - 1)

        simulation.network.run()
        routers = simulation.network.routers
        assert all(vertex in routers[other].kept() for vertex, router in routers.items() for other in router.kept())
        assert len(simulation.rows()) < simulation.graph.edge_count
        parts = [part for router in routers.values() for part in router.classes.values()]
        crashed += sum(part.hard_crashes for part in parts)
        replaced += sum(part.replacements for part in parts)
    assert (crashed > 0, replaced > 0) == (crashes, crashes)


@pytest.mark.parametrize("seed", range(6))
def test_each_matching_is_spanned_after_one_round(seed):
    """Corollary 6.3, with a new matching in every round."""
    rng = random.Random(seed)
    simulation, earlier = started(rng.sample(PAIRS, 10), 5, seed, False), nx.Graph()
    for _ in range(15):
        order = rng.sample(range(N), N)
        change(simulation, [(*ends, 1) for ends in zip(order[::2], order[1::2], strict=True)])
        simulation.network.run(0)
        oracle.check_stretch(earlier, fold({}, simulation.rows()), 5)
        earlier = simulation.graph.to_networkx()


def test_a_static_run_takes_2t_rounds_and_thins_a_dense_graph():
    edges = [(*ends, 1) for ends in itertools.combinations(range(120), 2)]
    simulation = SpannerSimulation(edges, [], 3, 0, False)
    assert simulation.afresh().rounds <= 4
    assert len(simulation.rows()) < 2 * 120**1.5
