"""`reverse_weight` in a message, from any producer and from the client, beside the oracle."""

import json
import random

import pytest

from pathwatch import Graph
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.updates.checks import Checker
from pathwatch.updates.messages import UpdateReader, encode_updates
from tests import oracle
from tests.stream.updates import set_link
from tests.time_oracle import Timeline, random_update, with_ways_back

LINK = {"link": "f1", "source": "a", "target": "b", "weight": 10, "reverse_weight": 50}


def read(message, **settings):
    text = message if isinstance(message, bytes) else json.dumps(message).encode()
    return UpdateReader({"g": parse_graph("g", settings)}).read(text)[1]


@pytest.mark.parametrize("by_client", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_messages_give_the_oracles_links(directed, by_client):
    rng, truth, graph = random.Random(0), Timeline(directed, 20), Graph(directed, window=20)
    for now in range(400):
        updates = [with_ways_back(rng, random_update(rng, "abcde", now)) for _ in range(rng.choice([1, 1, 6]))]
        message = encode_updates("g", map(Checker().check_python, updates)) if by_client else updates
        GraphTable(graph).apply(read(message, directed=directed, window="20s"))
        truth.apply(updates)
        assert {(u, v): weight for u, v, weight in graph.edges()} == oracle.edge_rows(truth.model)
        links = {key: (ends, weight) for key, (ends, weight, _) in truth.links.items() if isinstance(key, str)}
        assert {link: ((u, v), weight) for link, u, v, weight in graph.links()} == links


def test_without_weights_null_still_closes_a_direction():
    found = read([LINK, LINK | {"weight": None}], directed=True, weighted=False)
    back = set_link("f1#reverse", "b", "a", 1)
    assert list(found) == [set_link("f1", "a", "b", 1), back, set_link("f1", "a", "a", 1), back]


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        ([LINK, LINK | {"reverse_weight": -1}], r"updates\[1\]: 'reverse_weight' must be finite"),
        (LINK | {"reverse_weight": "5"}, "'reverse_weight' must be a number"),
        (LINK | {"weight": -1}, "^'weight' must be finite"),
        ({"source": "a", "target": "b", "reverse_weight": 1}, "has 'reverse_weight' but no 'weight'"),
        ({"link": "f1", "source": "a", "target": "b", "weight": None}, "'weight' is null"),
        (LINK | {"link": "é" * 2045}, "'link' is longer than the 4088 bytes"),
        (LINK | {"link": "f1#reverse"}, "is a way back"),
        ({"updates": [], "reverse_weight": 1}, "cannot also have 'reverse_weight'"),
    ],
)
def test_an_error_names_its_field(message, complaint):
    with pytest.raises(BadInputError, match=complaint):
        read(message, directed=True)


def test_closing_both_directions_is_a_deletion_for_a_single_pass():
    message = {"source": "a", "target": "b", "weight": None, "reverse_weight": None}
    with pytest.raises(BadInputError, match="takes no deletions"):
        read(message, views={"thin": {"kind": "spanner", "single_pass": True}})
