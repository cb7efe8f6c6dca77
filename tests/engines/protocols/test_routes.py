import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.engines.protocols.forwarding import Forwarding
from pathwatch.engines.protocols.routes import RoutesRouter, Stage, StartColouring
from pathwatch.engines.protocols.simulation import RoutesSimulation
from tests import oracle
from tests.engines.machine import batches, fold


def check(first, stream, seed):
    simulation, model, steps = RoutesSimulation(first, [stream], seed), nx.Graph(), []
    oracle.apply(model, first)
    oracle.check_routes(model, fold({}, simulation.rows()))
    for step in simulation.steps():
        oracle.apply(model, [(edge.source, edge.target, edge.new) for edge in step.changed])
        assert not any(router.repairs for router in simulation.network.routers.values()), "deadlock"
        oracle.check_routes(model, fold({}, simulation.rows()))
        assert step.cost.messages <= step.bound
        steps.append(step)
    return steps


@given(batches, batches, st.none() | st.integers(0, 999))
def test_tables_at_rest_are_right_and_messages_within_the_bounds(first, stream, seed):
    check(first, stream, seed)


def grid_under_churn(seed):
    rng, links = random.Random(seed), list(nx.grid_2d_graph(4, 5).edges)
    stream = [(*rng.choice(links), rng.choice([None, 1, 1, 2, 3])) for _ in range(25)]
    return [(*ends, 1) for ends in links], stream


def test_a_grid_full_of_ties_on_links_that_reorder(monkeypatch):
    receive, seen = RoutesRouter._receive, set()

    def watched(router, sender, message):
        if isinstance(message, StartColouring) and (repair := router.repairs.get(message.target)):
            seen.add((repair.stage, sender in repair.awaited))
        receive(router, sender, message)

    monkeypatch.setattr(RoutesRouter, "_receive", watched)
    for seed in range(8):
        check(*grid_under_churn(seed), seed)
    # A StartColouring has overtaken an answer, and another has reached a pink vertex.
    assert {(Stage.ASKING, True), (Stage.PINK, False)} <= seen


def fates_by_walking(routers):
    """What becomes of every packet that has a path, with no bookkeeping."""
    links = nx.Graph((vertex, other) for vertex, router in routers.items() for other in router.neighbours)
    for target in links:
        for at in nx.node_connected_component(links, target):
            for _ in links:
                if at not in (target, None):
                    route = routers[at].table.get(target)
                    at = route.via if route and links.has_edge(at, route.via) else None
            yield {target: "arrives", None: "dropped"}.get(at, "loops")


@pytest.mark.parametrize("seed", [None, 3])
def test_the_rounds_in_which_packets_loop_or_are_dropped(monkeypatch, seed):
    look, fates = Forwarding.look, []
    first, stream = grid_under_churn(1)
    simulation = RoutesSimulation([*first, ((0, 0), "leaf", 1)], [[*stream, ("leaf", "new", 1), ("leaf",)]], seed)

    def watched(packets):
        fates.append(set(fates_by_walking(simulation.network.routers)))
        look(packets)

    monkeypatch.setattr(Forwarding, "look", watched)
    counted = []
    for step in simulation.steps():
        assert step.packet_rounds == tuple(sum(fate in seen for seen in fates) for fate in ("loops", "dropped"))
        counted.append(step.packet_rounds)
        fates.clear()
    assert all(map(any, zip(*counted, strict=True)))


def test_weights_from_the_least_to_the_greatest():
    check([(0, 1, 1e-300), (1, 2, 1e300), (2, 3, 0.1), (3, 0, 2)], [(1, 2, None), (3, 0, None), (1, 2, 1)], 0)


def test_a_run_is_replayed_from_its_seed():
    first, again, other = ([step.cost for step in check(*grid_under_churn(0), seed)] for seed in (1, 1, 2))
    assert first == again != other


def test_a_decrease_costs_two_tables_beyond_theorem_3_3():
    """The link's ends cannot know which targets the link now helps, so each sends its whole table."""
    star = [(0, leaf, 1) for leaf in range(1, 6)] + [(at, at + 1, 1) for at in range(5, 60)]
    (step,) = check(star, [(1, 2, 1.5)], None)
    changed_pairs, max_degree = 2, 5
    assert step.cost.messages >= 2 * 61 > 10 * max_degree * changed_pairs


@pytest.mark.parametrize("update", [(0, 2, 9), (0, 2, None), (0, 2, 4)])
def test_an_update_that_changes_no_route_sends_nothing(update):
    (step,) = check([(0, 1, 1), (1, 2, 1), (0, 2, 5)], [update], 0)
    assert step.cost.messages == 0
