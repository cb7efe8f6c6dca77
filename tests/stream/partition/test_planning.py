from pathlib import Path

import pytest

from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import parse_config
from pathwatch.stream.partition.planning import revise
from pathwatch.stream.records.plan import Plan

TREE, ROUTES = {"kind": "tree", "roots": ["a"]}, {"kind": "routes"}
SPANNER = {"kind": "spanner"}
THIN = {"kind": "spanner", "single_pass": True}


def after(*configurations, alone=True):
    plans = [Plan()]
    for graphs in configurations:
        config = parse_config({"kafka": {"partitions": 3}, "graphs": graphs}, Path())
        plans.append(Plan(number=len(plans), graphs=revise(plans, config.graphs, 3, lambda: alone)))
    return plans[-1]


def test_homes_are_spread_and_stay():
    plan = after({"a": {}, "b": {"shards": 2}}, {"c": {}, "b": {"shards": 2}})
    assert {name: at.homes for name, at in plan.graphs.items()} == {"a": [0], "b": [1, 2], "c": [0]}


def test_a_graph_is_dropped_only_by_a_worker_that_is_alone():
    assert list(after({"a": {}}, {"b": {}}).served()) == ["b"]
    assert list(after({"a": {}}, {"b": {}}, {"a": {}}).served()) == ["a"]
    assert list(after({"a": {}}, {"b": {}}, alone=False).served()) == ["a", "b"]


def test_a_dropped_graph_is_not_brought_back_by_an_old_file():
    plans = [Plan(), after({"a": {}, "b": {}}), after({"a": {}, "b": {}}, {"a": {}})]
    assert not revise(plans, plans[1].served(), 3, lambda: False)["b"].served


def test_views_never_change_shards():
    first = {"g": {"shards": 2, "views": {"x": TREE, "y": TREE}}}
    plan = after(first, {"g": {"shards": 2, "views": {"y": TREE, "z": TREE}}}, first)
    assert [list(plan.graphs["g"].of_shard(shard).views) for shard in (0, 1)] == [["y"], ["x"]]


def test_a_spanner_and_the_views_over_it_share_a_shard():
    views = {"x": TREE, "far": ROUTES | {"over": "s"}, "y": TREE, "s": SPANNER, "near": TREE | {"over": "s"}}
    at = after({"g": {"shards": 2, "views": views}}).graphs["g"]
    assert [list(at.of_shard(shard).views) for shard in (0, 1)] == [["far", "y", "s", "near"], ["x"]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ({}, {"weighted": False}, "graphs.g.weighted: cannot change from true"),
        ({}, {"views": {"s": THIN}}, "graphs.g.views.s: a single-pass spanner"),
        ({"views": {"s": THIN}}, {}, "graphs.g.views.s: a single-pass spanner"),
        ({"views": {"s": THIN}}, {"views": {"s": THIN | {"seed": 1}}}, "single-pass spanner"),
        (
            {"shards": 2, "views": {"v": TREE, "s": SPANNER}},
            {"shards": 2, "views": {"v": TREE | {"over": "s"}, "s": SPANNER}},
            "v, s must share a shard",
        ),
        (
            {"shards": 2, "views": {"v": TREE}},
            {"shards": 2, "views": {"v": ROUTES}},
            "views.v.kind: cannot change",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(old, new, message):
    with pytest.raises(BadInputError, match=message):
        after({"g": old}, {"g": new})
