"""Parallel links, beside a model that holds every link in a dict."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch import EdgeChange, Graph, Spanner, Tree
from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.table import GraphTable
from tests import oracle
from tests.stream.updates import batch_of, delete_link, delete_links, set_link

LONG = "x/" + "é" * 20  # not stored in place
IDS = ["x/1", LONG, "y"]
vertices, weights = st.sampled_from("abc"), st.sampled_from([0, 1, 2, 3])
ids = st.sampled_from([*IDS, *(f"{link}#reverse" for link in IDS)])
updates = st.one_of(
    st.builds(set_link, ids, vertices, vertices, weights),
    st.builds(set_link, ids, vertices, vertices, weights),
    ids.map(delete_link),
    st.tuples(vertices, vertices, weights | st.none()),
    st.tuples(vertices) | st.just(delete_links("x/")),
)


def apply(model, update, directed):
    """The model holds every link as (ends, weight), by its id or else by its ends."""
    ends = tuple if directed else lambda pair: tuple(sorted(pair))
    if not isinstance(update, tuple):
        key, pair, weight = update.link, ends((update.source, update.target)), update.weight
        back = f"{key}#reverse"
        if update.op.name == "delete_links":
            gone = [it for it in model if isinstance(it, str) and it.startswith(key)]
        elif directed and back in model and weight is not None and pair[0] != pair[1]:
            gone, model[back] = [], (pair[::-1], model[back][1])
        else:
            gone = model.keys() & {key, back}
    elif len(update) == 1:
        gone, weight = [key for key, (pair, _) in model.items() if update[0] in pair], None
    else:
        key = pair = ends(update[:2])
        gone, weight = [key for key, link in model.items() if link[0] == pair and update[2] is None], update[2]
    for old in gone:
        del model[old]
    if weight is not None and pair[0] != pair[1]:
        model[key] = pair, weight


def check(graph, model):
    shortest = dict(sorted(model.values(), key=lambda link: -link[1]))
    assert {(u, v): weight for u, v, weight in graph.edges()} == shortest
    with_ids = {key: link for key, link in model.items() if isinstance(key, str)}
    assert {link: ((u, v), weight) for link, u, v, weight in graph.links()} == with_ids
    assert GraphTable(graph).link_count == len(with_ids)
    return shortest


@given(st.booleans(), st.lists(st.lists(updates, max_size=6), max_size=8))
def test_each_edge_weighs_as_its_shortest_link_and_the_rows_say_what_changed(directed, batches):
    model, graph, stored = {}, Graph(directed), {}
    for batch in batches:
        GraphTable(graph).apply(batch_of(batch), rows := LinkRows())
        for update in batch:
            apply(model, update, directed)
        check(graph, model)
        for *key, weight, _ in rows:  # as the first release folds them: it fails on removing what is not there
            if weight is None:
                del stored[tuple(key)]
            else:
                stored[tuple(key)] = weight
        assert stored == {tuple(key): weight for *key, weight, _ in GraphTable(graph).link_rows()}


def in_python(update):
    if isinstance(update, tuple):
        return update
    if update.weight is None:
        return {"link": update.link, "op": "delete"}
    return {"link": update.link, "source": update.source, "target": update.target, "weight": update.weight}


def call(graph, update):
    if not isinstance(update, tuple):
        if update.weight is None:
            return graph.remove_link(update.link)
        return graph.set_edge(update.source, update.target, update.weight, link=update.link)
    if len(update) == 1:
        return graph.remove_vertex(*update)
    return graph.remove_edge(*update[:2]) if update[2] is None else graph.set_edge(*update)


@pytest.mark.parametrize("directed", [False, True])
def test_a_tree_follows_links_while_vertices_come_and_go(directed):
    rng, model, graph, rows = random.Random(directed), {}, Graph(directed), {}
    tree = Tree(graph, ["v0"])
    oracle.fold(rows, map(as_dict, tree.rows()))
    for step in range(400):
        names = ["v0", *(f"v{step // 10 + at}" for at in range(6))]  # older ones are left behind, and recycled
        batch = []
        for _ in range(rng.choice([1, 1, 5, 80])):
            link, roll, ends = f"link {rng.randrange(60)}" * rng.choice([1, 3]), rng.random(), rng.choices(names, k=2)
            link += rng.choice(["", "", "#reverse"])
            batch.append(
                set_link(link, *ends, rng.choice([0, 1, 2.5, 4]))
                if roll < 0.5
                else rng.choice([delete_link(link)] * 4 + [(*ends, 3), (*ends, None), (f"v{step // 10}",)])
            )
            apply(model, batch[-1], directed)
        changes = call(graph, batch[0]) if len(batch) == 1 else graph.apply(map(in_python, batch))
        truth = nx.DiGraph() if directed else nx.Graph()
        truth.add_weighted_edges_from((*ends, weight) for ends, weight in check(graph, model).items())
        oracle.check_tree(truth, oracle.fold(rows, map(as_dict, changes[tree])), ["v0"])


def as_dict(change):
    return {field: getattr(change, field) for field in change.__struct_fields__}


def test_the_shortest_of_many_links_on_one_pair():
    rng, model, graph = random.Random(0), {}, Graph()
    for step in range(6000):
        deleting = rng.random() < (0.9 if step // 500 % 2 else 0.1)  # so their number rises and falls
        link = f"{rng.randrange(80):02}"
        update = delete_link(link) if deleting else set_link(link, "a", "b", rng.randrange(50))
        apply(model, update, False)
        call(graph, update)
        assert graph.weight("a", "b") == min((weight for _, weight in model.values()), default=None)


@pytest.mark.parametrize("link", ["f1", LONG, "x" * 4088], ids=len)
def test_a_link_with_two_directions_is_one_link(link):
    graph, back = Graph(directed=True), f"{link}#reverse"
    graph.set_edge("a", "b", 10, link=link, reverse_weight=50)
    graph.set_edge("a", "c", 11, link=link)
    assert sorted(graph.links()) == [(link, "a", "c", 11), (back, "c", "a", 50)]
    assert {(it.source, it.new) for it in graph.what_if([{"op": "delete", "link": link}])} == {("a", None), ("c", None)}
    assert graph.set_edge("a", "c", None, link=link, reverse_weight=50)[graph] == [EdgeChange("a", "c", 11, None)]
    assert graph.remove_link(link)[graph] == [EdgeChange("c", "a", 50, None)]
    for close in (lambda: graph.remove_link(back), lambda: graph.remove_edge("b", "a")):
        graph.set_edge("a", "b", 10, link=link, reverse_weight=50)
        close()
        assert graph.links() == [(link, "a", "b", 10)]


@pytest.mark.parametrize("link", [None, "f1"])
def test_an_undirected_link_has_the_lower_of_its_open_weights(link):
    graph = Graph()
    for there, back, weight in [(9, 5, 5), (7, None, 7), (None, 8, 8), (None, None, None), (2, 3, 2)]:
        graph.set_edge("a", "b", there, link=link, reverse_weight=back)
        assert graph.weight("a", "b") == weight
    graph.set_edge("a", "b", 20, link=link)
    assert (graph.weight("a", "b"), len(graph.links())) == (20, bool(link))


def test_a_whole_number_is_the_same_id_as_its_digits():
    graph = Graph()
    graph.set_edge(1, 2, 5, link=np.int64(17))
    assert graph.set_edge(1, 2, 6, link="17")[graph] == [EdgeChange(1, 2, 5, 6)]
    assert graph.links() == [("17", 1, 2, 6)]
    assert graph.remove_link(17)[graph] == [EdgeChange(1, 2, 6, None)]


@pytest.mark.parametrize(
    ("update", "complaint"),
    [
        ({"link": "", "source": 1, "target": 2}, "from 1 to 4,096 bytes, not 0"),
        ({"link": "é" * 2049, "source": 1, "target": 2}, "not 4,098"),
        ({"link": 1.5, "source": 1, "target": 2}, "text or a whole number, not 1.5"),
        ({"link": True, "op": "delete"}, "text or a whole number, not True"),
        ({"link": "x", "source": 1, "target": 2, "weigth": 3}, 'expected "link", "source"'),
        ({"link": "x", "source": 1, "target": None}, "None cannot be a vertex"),
        ({"link": "x", "source": 1, "target": 2, "weight": -1}, "at least 0"),
        ({"link": "x", "op": "remove"}, '"op": "delete"'),
        ({"link": "x", "source": 1, "target": 2, "weight": None}, "a weight must be a number"),
        ({"link": "x", "source": 1, "target": 2, "reverse_weight": 1}, 'needs a "weight"'),
        ({"source": 1, "target": 2, "weight": 1, "reverse_weight": -1}, "a reverse_weight must be finite"),
        ({"link": "", "source": 1, "target": 2, "weight": 1, "reverse_weight": 1}, "not 0"),
        ({"link": "x" * 4089, "source": 1, "target": 2, "weight": 1, "reverse_weight": 1}, "4088 bytes"),
        ({"link": "x#reverse", "source": 1, "target": 2, "weight": 1, "reverse_weight": 1}, "is a way back"),
    ],
)
def test_a_bad_link_refuses_its_batch(update, complaint):
    graph = Graph(directed=True)
    with pytest.raises((TypeError, ValueError), match=f"update 1, .*{complaint}"):
        graph.apply([{"link": "good", "source": 1, "target": 2}, update])
    graph.set_edge(3, 4)
    assert (graph.links(), graph.edges()) == ([], [(3, 4, 1)])


def test_links_and_a_single_pass_exclude_each_other():
    graph = Graph()
    graph.set_edge(1, 2, link="x")
    with pytest.raises(ValueError, match="links"):
        Spanner(graph, single_pass=True)
    graph.remove_link("x")
    Spanner(graph, single_pass=True)
    with pytest.raises(ValueError, match="takes no links"):
        graph.set_edge(1, 2, link="x")
