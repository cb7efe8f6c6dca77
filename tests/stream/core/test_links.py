import random

from hypothesis import given
from hypothesis import strategies as st

from pathwatch import Graph
from pathwatch.engines.core.table import GraphTable
from pathwatch.stream.core.links import Links
from tests.stream.updates import batch_of, delete_link, delete_links, set_link

vertices, ids, weights = st.sampled_from("abc"), st.sampled_from(["x/1", "x/2", "y/1"]), st.sampled_from([0, 1, 2, 3])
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
        gone = [key for key in model if isinstance(key, str) and key.startswith(update.link)]
        key, pair, weight = update.link, ends((update.source, update.target)), update.weight
    elif len(update) == 1:
        gone, weight = [key for key, (pair, _) in model.items() if update[0] in pair], None
    else:
        key = pair = ends(update[:2])
        gone, weight = [key for key, link in model.items() if link[0] == pair and update[2] is None], update[2]
    for old in gone:
        del model[old]
    if weight is not None and pair[0] != pair[1]:
        model[key] = pair, weight


@given(st.booleans(), st.lists(st.tuples(st.lists(updates, max_size=6), st.sampled_from([0, 1, 2])), max_size=8))
def test_each_edge_weighs_as_its_shortest_link_whatever_the_restarts(directed, steps):
    model, graph, links, log = {}, Graph(directed), Links(), []
    for batch, restart in steps:
        plain, rows = links.take(batch_of(batch), graph, {})
        GraphTable(graph).apply(plain)
        log += rows
        for update in batch:
            apply(model, update, directed)
        shortest = dict(sorted(model.values(), key=lambda link: -link[1]))
        assert {(u, v): weight for u, v, weight in graph.edges()} == shortest
        if restart:  # from a snapshot, or from the log
            log, links = links.rows() if restart == 1 else log, Links()
            links.restore(log)


def test_the_shortest_of_many_links_on_one_pair():
    rng, model, graph, links = random.Random(0), {}, Graph(), Links()
    for step in range(6000):
        deleting = rng.random() < (0.9 if step // 500 % 2 else 0.1)  # so their number rises and falls
        link = f"{rng.randrange(80):02}"
        update = delete_link(link) if deleting else set_link(link, "a", "b", rng.randrange(50))
        apply(model, update, False)
        GraphTable(graph).apply(links.take(batch_of([update]), graph, {})[0])
        assert graph.weight("a", "b") == min((weight for _, weight in model.values()), default=None)
        assert sum(map(len, links._heaps.values())) <= 2 * len(model) + 4
