"""A standby's copy answers as its owner does, and goes on as the owner would."""

import itertools
import math
import random

import pytest

from pathwatch.engines.encoding.edge_copy import EdgeCopy
from pathwatch.stream.shard.standby import StandbyViews
from tests.stream.shard.shards import SETTINGS, RandomOwner, config_of, contents, empty


def standby_of(config, log, shard):
    restored = empty(config, shard)
    for record in log:
        restored.absorb(record)
    return StandbyViews(config, restored, None)


def check_answers(copy, live):
    vertices = [*live.graph.vertices(), "alone"]
    for name, view in live.views.items():
        sources = live.config.views[name].get("sources", vertices)
        for key in vertices if view.shape.is_by_vertex else itertools.product(sources, vertices):
            (distance, path), expected = copy.views[name].answer(key), view.answer(key)
            assert math.isclose(distance, expected[0], rel_tol=1e-12)
            if name in ("near", "table", "rough"):  # their rows say which of several equal paths it is
                assert path == expected[1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("kind", "shard"), [*((kind, 0) for kind in SETTINGS), ("directed", 1)])
def test_a_copy_follows_and_takes_over_without_a_commit(kind, shard, seed):
    config, rng = config_of(kind), random.Random(seed)
    owner = RandomOwner(config, empty(config, shard))
    log = list(owner.first_records)
    for _ in range(6):
        copy = standby_of(config, log, shard)
        for _ in range(rng.randrange(15)):
            records = [record for _ in range(rng.choice([1, 1, 5])) for record in owner.step(rng)]
            copy.follow(records)
            log += records
            assert contents(copy) == contents(owner.live)
            check_answers(copy, owner.live)
        (restored, warm), before = copy.end(keep_views=True), contents(owner.live)
        restored.stamp = owner.live.stamp
        owner = RandomOwner(config, restored, warm_views=warm)
        assert owner.first_records == []
        assert contents(owner.live) == before
        kept = {name for name, view in owner.live.views.items() if view is copy.views[name]}
        assert kept == (set() if config.single_pass else {"near", "table", "from_one", "any"})


@pytest.mark.parametrize("seed", range(3))
def test_across_zero_weights_a_copy_takes_the_published_paths(seed):
    config, rng = config_of("undirected"), random.Random(seed)
    owner = RandomOwner(config, empty(config), weights=(0, 0, 0, 1, 2))
    copy = standby_of(config, owner.first_records, 0)
    for _ in range(150):
        copy.follow([record for _ in range(3) for record in owner.step(rng)])
        check_answers(copy, owner.live)


def test_a_copy_recycles_the_numbers_of_vertices_that_have_gone():
    config, rng = config_of("undirected"), random.Random(0)
    del config.views["any"]  # a watched pair keeps its vertices
    config.views["near"]["over"] = "thin"
    owner = RandomOwner(config, empty(config))
    copy = standby_of(config, owner.first_records, 0)
    for _ in range(1200):  # with 300 vertices in all
        copy.follow(owner.step(rng))
    for graph in (copy.graph, copy.views["thin"].graph):
        assert len(EdgeCopy(graph).names) < len(copy.views["near"].roots()) + 40 < 200
