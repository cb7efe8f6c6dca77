import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.errors import BadInputError

METRES = 111_195.08  # a degree of latitude


def line(*points, kind="LineString", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": points}}


def collection(*features, indent=None):
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=indent)


@given(
    st.lists(st.lists(st.integers(-9, 9), min_size=2, max_size=4), min_size=1, max_size=6),
    st.sampled_from([None, 2, "lines"]),
)
def test_lines_join_at_their_ends_and_weigh_their_metres(read, courses, form):
    features = [line(*((7.5, y + 1e-9, 300) for y in course)) for course in courses]
    text = "\n".join(map(json.dumps, features)) if form == "lines" else collection(*features, indent=form)
    expected = {}
    for course in courses:
        ends, length = (
            (f"7.5,{course[0]}", f"7.5,{course[-1]}"),
            METRES * sum(abs(a - b) for a, b in itertools.pairwise(course)),
        )
        if ends[0] != ends[1]:
            expected[ends] = min(length, expected.get(ends, length))
    assert {(u, v): weight for u, v, weight in read(text, directed=True)} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("features", "options", "updates"),
    [
        (
            [line((0, 0), (0, 1), a=1, b=2.0)],
            {"source_column": "a", "target_column": "b"},
            [("1", "2", pytest.approx(METRES))],
        ),
        ([line((0, 0), (0, 1), minutes="3")], {"weight_column": "minutes"}, [("0,0", "0,1", 3)]),
        ([line((0, 0), (0, 1))], {"unweighted": True}, [("0,0", "0,1", 1)]),
        ([line((0, 0), (0, 1), source=1, target=2, cost=-1, reverse_cost=4)], {}, [("2", "1", 4)]),
        ([line((0, 0), (0, 1), type="undirected", length=2)], {}, [("0,0", "0,1", 2), ("0,1", "0,0", 2)]),
        ([line((400, 0), (403, 4), from_street="a", to_street="b", DIST_NO=7)], {}, [("400,0", "403,4", 5)]),
        ([line((400, 0), (403, 4))], {}, [("400,0", "403,4", 5)]),
        (
            [line([(0, 0), (0, 1)], [(0, 1), (0, 4)], kind="MultiLineString", cost=8), line(1, 2, kind="Point")],
            {},
            [("0,0", "0,1", pytest.approx(2)), ("0,1", "0,4", pytest.approx(6))],
        ),
    ],
)
def test_properties_count_as_columns(read, features, options, updates):
    assert read(collection(*features), directed=True, **options) == updates


def test_what_is_wrong_with_the_lines_is_said(read):
    read(collection(line((0, 0), (1, 0), (2, 0)), line((1, 0), (1, 1))))
    assert "such as 1,0, one ends on the middle of another" in read.notes[1]
    read(collection(line((0, 0), (1, 0), length=1), line((1, 0), (1, 1))))
    assert "only some lines have a weight" in read.notes[1]
    with pytest.raises(BadInputError, match="feature 2: 'weight' must be a number"):
        read(collection(line((0, 0), (1, 0), length=1), line((1, 0), (1, 1), length=None)))
    with pytest.raises(BadInputError, match="has no LineString"):
        read(collection(line(1, 2, kind="Point")))
