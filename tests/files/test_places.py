import math
import random
import struct
from pathlib import Path

import pandas as pd
import pytest

from pathwatch.errors import BadInputError
from pathwatch.files.places import Places, metres
from pathwatch.files.reading import read_places
from pathwatch.stream.web.coordinates import Coordinates
from tests.files.test_containers import saved, zipped
from tests.files.test_geojson import collection, line

WKB = struct.pack("<BIII4d", 1, 0x20000002, 4326, 2, 100.5, 2.25, 3, 4).hex()
NODE = '<node id="1"><data key="x">100.5</data><data key="y">2.25</data></node>'
KEYS = '<key id="x" for="node" attr.name="Longitude"/><key id="y" for="node" attr.name="Latitude"/>'


@pytest.mark.parametrize(
    ("content", "in_degrees"),
    [
        ("osmid,y,x\n1,2.25,100.5", True),
        ("Node\tX\tY\t;\n1\t100.5\t2.25\t;", False),
        (zipped({"link.csv": "x", "node.csv": "name,node_id,x_coord,y_coord\nMill,1,100.5,2.25"}), True),
        (zipped({"pathways.txt": "x", "stops.txt": "stop_id,stop_lat,stop_lon\n1,2.25,100.5\n2,,"}), True),
        (saved(pd.DataFrame({"id": [1], "lon": [100.5], "lat": [2.25]}).to_parquet), True),
        ("source,target,cost,reverse_cost,x1,y1,x2,y2\n1,2,1,1,100.5,2.25,3,4", True),
        ('u,v,key,geometry\n1,2,0,"LINESTRING (100.5 2.25, 3 4)"', True),
        (f"source,target,the_geom\n1,2,{WKB}", True),
        ("2\n2.000 100.000\n2.250 100.500", True),
        ("c x\np aux sp co 1\nv 1 100500000 2250000", True),
        ('*Vertices 1\n1 "1" 100.5 2.25\n*Edges', False),
        ("graph [ node [ id 1 graphics [ x 100.5 y 2.25 ] ] ]", False),
        (f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{KEYS}<graph>{NODE}</graph></graphml>', True),
        ('{"nodes": [{"id": 1, "pos": [100.5, 2.25]}], "edges": []}', True),
        (collection(line((100.5, 2.25), (3, 4), source=1, target=2)), True),
        (collection(line(100.5, 2.25, kind="Point", id=1)), True),
        (
            Path(__file__)
            .with_name("cases")
            .joinpath("map.osm")
            .read_text()
            .replace('lat="0" lon="0"', 'lat="2.25" lon="100.5"'),
            True,
        ),
    ],
    ids=lambda value: str(value)[:20] if not isinstance(value, bytes) else "binary",
)
def test_coordinates_come_from_any_file_that_has_them(tmp_path, content, in_degrees):
    (path := tmp_path / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
    places = read_places(str(path))
    assert (places.get("1"), places.in_degrees) == ((100.5, 2.25), in_degrees)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,40.712,-73.991", "line 1: expected a header.*which is which"),
        ("id,lon,lat\na,2,100", "line 2: 'a' is at longitude 2, latitude 100"),
        ("p sp 2 1\na 1 2 3", "has no coordinates"),
    ],
)
def test_doubtful_coordinates_are_refused(tmp_path, text, message):
    (path := tmp_path / "input").write_text(text)
    with pytest.raises(BadInputError, match=message):
        read_places(str(path))


def test_a_path_follows_its_lines_in_either_direction():
    places = Places()
    places.add_line("a", "b", [(0, 0), (5, 5), (0, 2)], None)
    places.add_line("a", "b", [(0, 0), (1, 1), (1, 2), (0, 2)], None)
    places.add("c", (9, 9), None)
    assert places.line_through(["c", "b", "a"], True) == [(9, 9), (0, 2), (1, 2), (1, 1), (0, 0)]
    places.add_line("b", "a", [(0, 2), (7, 7), (0, 0)], None)
    assert [places.line_through(["b", "a"], directed)[1] for directed in (True, False)] == [(7, 7), (1, 2)]
    assert places.line_through(["a", "nowhere"], True) is None


@pytest.mark.parametrize("in_degrees", [True, False])
def test_the_nearest_vertex_is_the_nearest_of_those_with_an_edge(in_degrees):
    rng, places = random.Random(1), Places()
    points = [(rng.uniform(-180, 180), rng.uniform(60, 90)) for _ in range(600)]
    for at, point in enumerate(points[:500]):
        places.add(str(at), point, in_degrees)
    coordinates, measure = Coordinates(places), metres if in_degrees else math.dist
    for point in points[500:]:
        among = {str(at) for at in rng.sample(range(500), rng.choice([1, 10, 500]))}
        vertex = min(among, key=lambda it: measure(point, points[int(it)]))
        assert coordinates.nearest(point, among) == (vertex, points[int(vertex)], measure(point, points[int(vertex)]))
    assert coordinates.nearest((0, 0), set()) is None
