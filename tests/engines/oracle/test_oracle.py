import itertools
import math
import random

import networkx as nx
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import initialize

from pathwatch import Graph, Oracle, Tree, ViewTooLargeError
from tests import oracle
from tests.engines.machine import ViewMachine, batches


def check_pairs(model, view, epsilon, sources, targets):
    """Returns the worst stretch."""
    worst = 1
    for source in sources:
        truth = oracle.distances(model, [source]) if source in model else {}
        for target in targets:
            answer, path = view.distance(source, target), view.path(source, target)
            if target not in truth:
                assert (answer, path) == (math.inf, None)
                continue
            assert (path[0], path[-1], len(path)) == (source, target, len(set(path)))
            assert nx.path_weight(model, path, "weight") <= answer * (1 + 1e-12)
            assert truth[target] * (1 - 1e-12) <= answer <= (2 + epsilon) * truth[target]
            worst = max(worst, answer / (truth[target] or 1))
    return worst


class OracleMachine(ViewMachine):
    kind = Oracle

    @initialize(first_batch=batches, epsilon=st.sampled_from([0.05, 0.5, 1, 7]))
    def create(self, first_batch, epsilon):
        self.start(False, first_batch, epsilon=epsilon, pairs=[(0, 1), (1, 0), (2, 7)])

    def check(self, before):
        oracle.check_oracle(self.model, self.rows, **self.options)
        check_pairs(self.model, self.view, self.options["epsilon"], range(0, 8, 2), range(8))
        for pair, row in self.rows.items():
            assert row == (self.view.distance(*pair), self.view.path(*pair)[1])

    def restart_may_publish(self):
        return True


TestOracle = OracleMachine.TestCase

SHAPES = {"ring": nx.cycle_graph(60), "ladder": nx.grid_2d_graph(30, 2), "grid": nx.grid_2d_graph(8, 7)}
WEIGHTS = {
    "equal": lambda rng: 1,
    "near": lambda rng: rng.uniform(1, 3),
    "wide": lambda rng: rng.choice([0, 1, 1, 10 ** rng.uniform(-4, 4)]),
}


@pytest.mark.parametrize(("weight", "epsilon"), list(zip(WEIGHTS.values(), [1, 0.6, 0.1], strict=True)), ids=WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_mixed_updates_on_long_graphs(shape, weight, epsilon):
    rng, model, graph = random.Random(len(shape)), nx.Graph(), Graph()
    links = list(nx.convert_node_labels_to_integers(shape).edges)
    view, worst = Oracle(graph, epsilon), 1
    for step in range(30):
        batch = [(*ends, weight(rng)) for ends in links] if step == 0 else []
        for _ in range(rng.choice([1, 1, 4])):
            vertex, roll = rng.randrange(len(shape)), rng.random()
            chord = (vertex, vertex + rng.randint(2, 9), weight(rng))
            link = (*rng.choice(links), None if roll < 0.4 else weight(rng))
            batch.append((vertex,) if roll < 0.02 else chord if roll > 0.6 else link)
        oracle.apply(model, batch)
        graph.apply(batch)
        worst = max(worst, check_pairs(model, view, epsilon, rng.sample(range(len(shape)), 3), range(len(shape))))
    kernel = view._kernel
    assert min(kernel.renewals, kernel.repairs, kernel.emulator.expanded) > 0
    assert len(kernel.scales) > 3
    assert worst > 1.01


@pytest.mark.parametrize("epsilon", [0.01, 0.2, 1])
def test_later_renewals_off_the_path_bring_the_stretch_near_its_bound(epsilon):
    """A new edge joins two arms. Its ends' trees know the path, but each heap's top is a later vertex on a spur."""
    worst = 1
    for arm, spur in itertools.product([33, 48, 64], range(1, 100, 3)):
        model, graph = nx.Graph(), Graph()
        first = [("x", "u", arm), ("v", "y", arm), ("x", "p", spur), ("y", "q", spur), ("p", "r", 1e3), ("q", "s", 1e3)]
        graph.apply(first)
        view = Oracle(graph, epsilon)
        later = [("u", "v", 0.01), ("p", "r", 999), ("q", "s", 999)]
        for update in later:
            graph.apply([update])
        oracle.apply(model, first + later)
        worst = max(worst, check_pairs(model, view, epsilon, "x", "y"))
    assert worst > 1.9


def test_the_smallest_and_the_largest_weights():
    model = nx.Graph()
    model.add_weighted_edges_from([(0, 1, 5e-324), (1, 2, 1e-320), (2, 3, 1), (3, 4, 1e307), (4, 5, 1e307)])
    check_pairs(model, Oracle(Graph.from_networkx(model), 0.5), 0.5, model, model)


def test_a_graph_that_will_not_fit_is_refused_with_the_figure():
    graph = Graph.from_networkx(nx.path_graph(50_000))
    with pytest.raises(ViewTooLargeError, match=r"50,000 vertices at 17 scales of distance needs 324,2\d\d MB"):
        Oracle(graph, 0.5)


def test_an_oracle_that_outgrows_its_limit_fails_alone():
    graph = Graph()
    view, tree = Oracle(graph, 0.5, memory_limit_mb=0.05), Tree(graph, [0])
    for vertex in range(29):  # up to the limit, though that leaves no room to spare
        graph.set_edge(vertex, vertex + 1)
    assert view.distance(0, 29) <= 2.5 * 29
    with pytest.raises(ViewTooLargeError, match=r"memory_limit_mb is 0\.05"):
        graph.apply([(vertex, vertex + 1) for vertex in range(50)])
    assert tree.distance(50) == 50


@pytest.mark.parametrize(
    ("directed", "options", "message"),
    [
        (True, {}, "an oracle needs an undirected graph"),
        (False, {"epsilon": 0}, "epsilon: must be a finite number of at least 0.001"),
        (False, {"pairs": ["a", "b"]}, "pairs: must list pairs of different vertices"),
        (False, {"pairs": [("a", "a")]}, "pairs: must list pairs of different vertices"),
        (False, {"pairs": "ab"}, "pairs: must be a list of pairs"),
    ],
)
def test_what_cannot_be_honoured_is_refused(directed, options, message):
    with pytest.raises(ValueError, match=message):
        Oracle(Graph(directed), **{"epsilon": 0.5} | options)
