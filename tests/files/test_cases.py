"""Small files as users' tools write them, each with the distance that it describes."""

import random
import re
from functools import partial
from pathlib import Path

import networkx as nx
import pytest

from pathwatch.errors import BadInputError
from pathwatch.files.reading import read_places

CASES = Path(__file__).with_name("cases")
DIRECTED = {"directed": True}


@pytest.mark.parametrize(
    ("name", "root", "options", "distances"),
    [
        ("pgrouting-reverse-cost.csv", "1", DIRECTED, {"3": 11, "4": 13}),
        ("pgrouting-reverse-cost.csv", "4", DIRECTED, {"3": None}),
        ("pgrouting-minus-one.csv", "1", DIRECTED, {"3": 11}),
        ("gmns-directed-0.csv", "1", DIRECTED, {"3": 11}),
        ("aequilibrae.csv", "1", DIRECTED, {"3": 11}),
        ("aequilibrae.csv", "3", DIRECTED, {"2": None}),
        ("osmnx-edges-parallel.csv", "10", DIRECTED, {"30": 100}),
        ("osmnx-key-as-link.csv", "10", DIRECTED, {"40": 107}),
        ("two-pairs-of-ends.csv", "30", DIRECTED | {"source_column": "from", "target_column": "to"}, {"10": 100}),
        ("no-problem-line.gr", "1", DIRECTED, {"3": 9}),
        ("matrix-labelled.csv", "101", {}, {"103": 6}),
        ("matrix-bare.csv", "0", {}, {"2": 6, "3": 7}),
        ("matrix-gephi.csv", "A", {}, {"C": 6}),
        ("pandas-float-ids.csv", "1", {"numeric_ids": True}, {"4": 5}),
        ("pandas-unnamed.csv", "10", {}, {"40": 3}),
        ("r-write-table.txt", "a", {}, {"c": 5}),
        ("r-write-table-2.txt", "10", {}, {"40": 3}),
        ("start-end-are-steps.csv", "11", {"source_column": "payer_account", "target_column": "3"}, {"13": 2}),
        ("one-percent.mtx", "1", DIRECTED, {"3": 4}),
        ("metis-ring.graph", "1", {}, {"3": 2}),
        ("pajek.net", "Mill", {}, {"Fort": 2}),
        ("net.tntp", "1", DIRECTED, {"3": 9}),
        ("net.tntp", "1", DIRECTED | {"weight_column": "free_flow_time"}, {"3": 5}),
        ("net.sif", "a", {}, {"d": 3}),
        ("nx-edgelist.txt", "a", {}, {"c": 6.5}),
        ("node-link-index-int-ids.json", "10", {}, {"30": 5}),
        ("graphology.json", "a", DIRECTED, {"b": 7}),
        ("graphology.json", "b", DIRECTED, {"a": None}),
        ("cytoscape.json", "a", {}, {"b": 3}),
        ("declared-latin2.graphml", "a", {}, {"Łódź": 1}),
        ("mixed.graphml", "a", DIRECTED, {"c": 2}),
        ("mixed.graphml", "b", DIRECTED, {"a": None}),
        ("apoc-all.csv", "0", {}, {"1": 4.5}),
        ("net.gexf", "a", {}, {"b": 2}),
        ("lines.geojson", "a", {}, {"b": 5}),
        ("map.osm", "1", {"profile": "foot"}, {"2": pytest.approx(111.195 / (5 / 3.6), rel=1e-5)}),
        ("links.zip", "a", {}, {"c": 5}),
        ("links.csv.zst", "a", {}, {"c": 5}),
    ],
)
def test_a_file_gives_its_network_whatever_it_is_called(read, name, root, options, distances):
    model = nx.DiGraph() if options.get("directed") else nx.Graph()
    model.add_weighted_edges_from(read((CASES / name).read_bytes(), **options))
    found = nx.single_source_dijkstra_path_length(model, root)
    assert {vertex: found.get(vertex) for vertex in distances} == distances
    assert len(read.notes) == 1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("osmnx-key-as-link.csv", {"link_column": "key"}, "only numbers the streets"),
        ("two-pairs-of-ends.csv", DIRECTED, "--source-column from --target-column to"),
        ("start-end-are-steps.csv", DIRECTED, "are an edge's ends?"),
        ("map.osm", {}, "no way that is open to the profile 'car'"),
        ("net.dot", {}, "is DOT"),
    ],
)
def test_a_file_that_cannot_be_read_as_asked_says_why(read, name, options, message):
    with pytest.raises(BadInputError, match=re.escape(message)):
        read.file(CASES / name, **options)


def test_two_spellings_of_one_number_are_named(read):
    read.file(CASES / "pandas-float-ids.csv")
    assert "as '2' and '2.0' are" in read.notes[1]


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_a_damaged_file_is_read_or_refused_and_nothing_else(read, path):
    rng, pieces = random.Random(path.name), re.split(rb"([\w.]+)", path.read_bytes())
    others = [b"", b"0", b"-1", b"1e999", b"9" * 5000, b"null", b"[]", b"{}", b'"', b"\n", b"\xff", b"\\ud800", *pieces]
    outcomes = set()
    for _ in range(40):
        damaged = list(pieces)
        for _ in range(rng.randint(1, 2)):
            damaged[rng.randrange(len(damaged))] = rng.choice(others)
        for attempt in (partial(read, b"".join(damaged), profile="foot"), lambda: read_places(str(read.path))):
            try:
                attempt()
                outcomes.add("read")
            except BadInputError as error:
                outcomes.add(str(error).startswith(str(read.path)))
    assert outcomes - {"read"} == {True}
