import itertools
import math

import networkx as nx
import osmium
import pytest

from pathwatch import Graph, Tree

METRES = 111.19508  # a thousandth of a degree, on the equator


def extract(tags, nodes=(1, 2)):
    """With its nodes after its way, as Overpass may write them."""
    way = "".join(f'<nd ref="{node}"/>' for node in nodes) + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
    points = "".join(f'<node id="{node}" lat="0" lon="{at / 1000}"/>' for at, node in enumerate(nodes[:2]))
    other = '<node id="8" lat="1" lon="1"/><way id="10"><nd ref="8"/><nd ref="8"/><tag k="highway" v="road"/></way>'
    return f'<?xml version="1.0"?>\n<osm version="0.6"><way id="9">{way}</way>{points}{other}</osm>'


@pytest.mark.parametrize(
    ("tags", "car", "bike", "foot"),
    [
        ("highway=residential", (30, 30), (15, 15), (5, 5)),
        ("highway=primary oneway=yes maxspeed=50", (50, 0), (15, 0), (5, 5)),
        ("highway=primary oneway=-1 oneway:bicycle=no maxspeed=none", (0, 65), (15, 15), (5, 5)),
        ("highway=primary junction=roundabout maxspeed=10mph", (16.09344, 0), (15, 0), (5, 5)),
        ("highway=primary maxspeed=70 maxspeed:backward=10", (70, 10), (15, 10), (5, 5)),
        ("highway=primary oneway=reversible", (0, 0), (0, 0), (5, 5)),
        ("highway=motorway", (110, 0), (0, 0), (0, 0)),
        ("highway=trunk motorroad=yes", (90, 90), (0, 0), (0, 0)),
        ("highway=service access=private foot=yes", (0, 0), (0, 0), (5, 5)),
        ("highway=service vehicle=no motorcar=destination", (15, 15), (0, 0), (5, 5)),
        ("highway=footway bicycle=yes access=yes", (0, 0), (15, 15), (5, 5)),
        ("highway=construction foot=yes", (0, 0), (0, 0), (0, 0)),
    ],
)
def test_the_speed_along_a_way_and_against_it(read, tags, car, bike, foot):
    text = extract(dict(tag.split("=") for tag in tags.split()))
    for profile, expected in {"car": car, "bike": bike, "foot": foot}.items():
        seconds = {(u, v): weight for u, v, weight in read(text, directed=True, profile=profile)}
        speeds = [3.6 * METRES / seconds.get(ends, math.inf) for ends in [("1", "2"), ("2", "1")]]
        assert speeds == pytest.approx(expected), profile
    assert "turn restrictions" in read.notes[0]


def test_nodes_that_are_not_uploaded_or_are_cut_off(read):
    assert [edge[:2] for edge in read(extract({"highway": "road"}, (-1, -2, 3)))] == [("-1", "-2")]
    assert "left out 1 segment" in read.notes[1]


# The manual's rules for a car, written down again.
KMH = {"motorway": 110, "trunk": 90, "primary": 65, "secondary": 55, "tertiary": 40, "unclassified": 30, "road": 30}
KMH |= {"residential": 30, "service": 15, "living_street": 10, "motorway_link": 60, "trunk_link": 50}
KMH |= {"primary_link": 40, "secondary_link": 35, "tertiary_link": 30}


def roads_for_cars(path):
    model, vectors = nx.MultiDiGraph(), {}
    for item in osmium.FileProcessor(path):
        tags = dict(item.tags)
        if item.is_node():
            lon, lat = math.radians(item.lon), math.radians(item.lat)
            vectors[item.id] = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        if not item.is_way() or tags.get("area") == "yes":
            continue
        own = tags.get("motorcar") or tags.get("motor_vehicle")
        kmh = (
            KMH | ({"track": 15, "pedestrian": 10} if own in ("yes", "designated", "permissive", "destination") else {})
        ).get(tags.get("highway"))
        if not kmh or (own or tags.get("vehicle") or tags.get("access")) in (
            "no",
            "private",
            "agricultural",
            "forestry",
            "delivery",
        ):
            continue
        oneway = tags.get(
            "oneway", "yes" if tags.get("junction") == "roundabout" or tags["highway"] == "motorway" else "no"
        )
        nodes = [node.ref for node in item.nodes]
        for way, order, closed_by in [("forward", nodes, ["-1"]), ("backward", nodes[::-1], ["yes", "1", "true"])]:
            limit = tags.get(f"maxspeed:{way}", tags.get("maxspeed", ""))
            for u, v in itertools.pairwise(order if oneway not in closed_by else ()):
                metres = 2 * 6_371_008.8 * math.asin(math.dist(vectors[u], vectors[v]) / 2)
                model.add_edge(str(u), str(v), weight=metres / ((int(limit) if limit.isdecimal() else kmh) / 3.6))
    return model


def test_andorra(public_data):
    path = public_data / "roads" / "andorra.osm.pbf"
    model, graph = roads_for_cars(path), Graph.from_file(path)
    assert (graph.directed, graph.edge_count) == (True, nx.DiGraph(model).number_of_edges())
    for root in sorted(max(nx.strongly_connected_components(model), key=len))[::5000]:
        expected = nx.single_source_dijkstra_path_length(model, root)
        assert len(expected) > 10_000
        assert Tree(graph, [root]).distances() == pytest.approx(expected, rel=1e-6)
