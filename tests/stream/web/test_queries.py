"""Requests are parsed by their structs, and the OpenAPI description is generated from the same structs."""

from typing import Annotated

import msgspec
import pytest
from aiohttp.test_utils import make_mocked_request
from openapi_spec_validator import validate

from pathwatch.engines.core.rows import SHAPES
from pathwatch.errors import BadInputError
from pathwatch.stream.web.distances import MatrixQuery, PathAnswer, PathQuery, ReachQuery
from pathwatch.stream.web.listings import AlertsQuery, Row, RowsQuery
from pathwatch.stream.web.openapi import Route, description
from pathwatch.stream.web.parameters import about
from pathwatch.stream.web.queries import Answer, Count, Query
from pathwatch.stream.web.what_if import WhatIfQuery


def parsed(kind, query_string, body=None):
    return kind.of(make_mocked_request("GET", f"/?{query_string}", match_info={"graph": "g"}), {}, body)


@pytest.mark.parametrize("name", ["null", "007", "1e2", "true", "1,2"])
def test_a_vertex_stays_text(name):
    query = parsed(PathQuery, f"source={name}&avoid={name}&avoid=b")
    assert (query.source, query.target, query.avoid) == (name, None, (name, "b"))


def test_numbers_points_and_bodies():
    query = parsed(ReachQuery, "source_at=0,-.5&radius=.5&min_commit=007")
    assert (query.points(), query.radius, query.min_commit) == ({"source": (0, -0.5)}, 0.5, 7)
    body = parsed(MatrixQuery, "", b'{"sources": [1, "01"], "targets": []}').body
    assert (body.sources, body.targets) == (["1", "01"], [])


@pytest.mark.parametrize(
    ("kind", "query_string", "message"),
    [
        (PathQuery, "sorce=a", "unknown parameter 'sorce'; did you mean 'source'?"),
        (PathQuery, "graph=other", "unknown parameter 'graph'"),
        (PathQuery, "source=a&source=b", "'source' is given twice"),
        (PathQuery, "avoid=a&avoid=", "'avoid' is empty"),
        (PathQuery, "format=xml", "'format' must be geojson or json, not 'xml'"),
        (PathQuery, "target_at=nan,1", "'target_at' must be LONGITUDE,LATITUDE, not 'nan,1'"),
        (PathQuery, "min_commit=-1", "'min_commit' must be the number of a commit, not '-1'"),
        (ReachQuery, "source=a", "'radius' is missing"),
        (ReachQuery, "radius=1", "'source' is missing"),
        (ReachQuery, "source=a&radius=-1", "'radius' must be a finite number of at least 0, not '-1'"),
        (RowsQuery, "limit=0", "'limit' must be from 1 to 100,000, not '0'"),
        (AlertsQuery, "limit=10001", "'limit' must be from 1 to 10,000, not '10001'"),
        (WhatIfQuery, "shard=null", "'shard' must be the number of a shard, not 'null'"),
    ],
)
def test_an_error_names_the_parameter(kind, query_string, message):
    with pytest.raises(BadInputError) as caught:
        parsed(kind, query_string)
    assert message in str(caught.value)


def test_null_stays_null_and_an_absent_field_stays_absent():
    stamp = {"commit": 1, "shard": 0, "epoch": "e"}
    for given in (stamp, stamp | {"time": None}):
        encoded = msgspec.json.encode(PathAnswer(None, None, nearest={}, warnings=[], **given))
        assert msgspec.json.decode(encoded) == {"distance": None, "path": None, **given}


def test_every_column_is_described():
    assert {column for shape in SHAPES.values() for column in shape.columns} <= Row.__annotations__.keys()


def test_a_new_route_is_parsed_and_described_from_its_structs():
    class HopsAnswer(Answer):
        vertices: list[str]

    class HopsQuery(Query, frozen=True, kw_only=True):
        hops: Annotated[Count, about("How many edges", "a whole number")]

        def read(self, live, placement) -> HopsAnswer: ...

    assert parsed(HopsQuery, "hops=3").hops == 3
    route = Route("/graphs/{graph}/hops", "getHops", "Nearby vertices", None, HopsQuery)
    validate(document := description([route]))
    parameters = document["paths"][route.path]["get"]["parameters"]
    assert {it["name"]: it["required"] for it in parameters} == {"graph": True, "min_commit": False, "hops": True}
    assert "vertices" in document["components"]["schemas"]["HopsAnswer"]["required"]
