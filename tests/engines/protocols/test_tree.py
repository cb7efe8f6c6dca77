import dataclasses
import random
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.engines.protocols.simulation import TreeSimulation
from pathwatch.engines.protocols.tree import TreeRouter
from tests import oracle
from tests.engines.machine import batches, fold


@pytest.fixture
def sent(monkeypatch):
    """Counts the messages by type, and checks that a vertex sends at most one small message per link and round."""
    handle, kinds, rounds = TreeRouter.handle, Counter(), {}

    def watched(router, events, now):
        letters = handle(router, events, now)
        assert rounds.get(router, -1) < now
        assert len({neighbour for neighbour, _ in letters}) == len(letters)
        for _, message in letters:
            assert not any(isinstance(getattr(message, f.name), list | dict | set) for f in dataclasses.fields(message))
            kinds[type(message).__name__] += 1
        rounds[router] = now
        return letters

    monkeypatch.setattr(TreeRouter, "handle", watched)
    return kinds


def check(first, stream, epsilon):
    """Returns the simulation, its steps, and the worst stretch."""
    simulation, model, steps, worst = TreeSimulation(first, [stream], 0, epsilon), nx.Graph(), [], 1
    oracle.apply(model, first)
    for step in simulation.steps():
        oracle.apply(model, [(edge.source, edge.target, edge.new) for edge in step.changed])
        rows = fold({}, simulation.rows())
        oracle.check_lazy_tree(model, rows, 0, epsilon)
        assert all(row[:2] == simulation.network.routers[vertex].route() for vertex, row in rows.items())
        worst = max(worst, *(rows[v][0] / (hops or 1) for v, hops in oracle.distances(model, [0], hops=True).items()))
        steps.append(step)
    return simulation, steps, worst


def strip(length, width):
    return [(*ends, 1) for ends in nx.convert_node_labels_to_integers(nx.grid_2d_graph(length, width)).edges]


def chords(rng, size, count, spans):
    return [(v := rng.randrange(size), v + rng.choice(spans), 1) for _ in range(count)]


@given(batches, batches, st.sampled_from([0.01, 1]))
def test_small_graphs(first, stream, epsilon):
    check(first, stream, epsilon)


@pytest.mark.parametrize(("seed", "epsilon"), [(0, 1), (1, 1), (2, 0.5)])
def test_insertions_only(sent, seed, epsilon):
    rng, path = random.Random(seed), strip(130, 1)
    stream = chords(rng, 120, 50, [2, 2, 3, 3, 4, 12])
    stream.insert(5, path.pop(110))
    simulation, _, worst = check(path, stream, epsilon)
    assert min(sent[kind] for kind in ("Level", "Wave", "Greeting", "Join", "Report", "Alarm")) > 0
    assert simulation.network.routers[0].waves > 3
    assert worst > 1


@pytest.mark.parametrize(("seed", "epsilon"), [(0, 1), (1, 1), (2, 0.5)])
def test_deletions_only(sent, seed, epsilon):
    rng, edges = random.Random(seed), strip(66, 3)
    stream = [(u, v, None) for u, v, _ in rng.sample(edges, 45)]
    # The last deletions cut right across the strip in one place, which also breaks the earlier detours there.
    stream += [(u, v, None) for u, v, _ in edges if 150 <= u < 162][::-1]
    _, _, worst = check(edges, stream, epsilon)
    assert min(sent[kind] for kind in ("Search", "Found", "Report", "Alarm")) > 0
    assert worst > 1


def test_only_the_reports_to_the_root_keep_many_small_gains_within_the_bound():
    check(strip(129, 1), [(v, v + 2, 1) for v in range(126, -1, -2)], 0.5)


def test_only_the_reports_to_the_root_keep_many_small_losses_within_the_bound():
    """Each detour adds two hops, where crossing once to the other rail would do."""
    check(strip(120, 2), [(v, v + 2, None) for v in range(234, 30, -4)], 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_runs_of_both_kinds(sent, seed):
    rng, edges = random.Random(seed), strip(40, 2)
    stream = []
    for _ in range(5):
        closed = rng.sample(edges, rng.choice([1, 6]))
        stream += [(u, v, None) for u, v, _ in closed] + [(rng.randrange(1, 80),)]
        stream += closed + chords(rng, 85, 3, [2, 4, 9])
    check(edges, stream, 1)
    assert sent["Alarm"] > 0


@pytest.mark.parametrize("deleting", [False, True])
def test_amortized_rounds_fall_below_the_diameter_of_a_long_network(deleting):
    rng, path = random.Random(0), strip(500, 1)
    extra = [(v, v + 2, 1) for v in rng.sample(range(0, 495, 4), 60)]
    stream = [(u, v, None) for u, v, _ in extra] if deleting else extra
    simulation = TreeSimulation(path + extra * deleting, [stream], 0, 1)
    rounds = [step.cost.rounds for step in simulation.steps()]
    assert len(simulation.plan.layers) > 4
    assert 0 < sum(rounds) / len(rounds) < (499 - 60) * 0.6
