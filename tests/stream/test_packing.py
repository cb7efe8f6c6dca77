"""Packed messages give the commits that lists of tuples do."""

import json
import random

import pytest

from pathwatch.engines._packed import Packed
from pathwatch.stream.config_graphs import parse_graph
from pathwatch.stream.limits import within_limits
from pathwatch.stream.live_graph import LiveGraph
from pathwatch.stream.published import Published
from pathwatch.stream.updates import UpdateReader, joined


def message(rng, era, links):
    names = [7, "7", "007", "a\0b", "a\0c", "é", "😀", *(f"{era}-{number}" for number in range(30))]
    items = [{"source": rng.choice(names), "target": rng.choice(names)} for _ in range(rng.choice([1, 8, 40]))]
    for item in items:
        item |= rng.choice([{}, {"weight": 2.5}, {"weight": -0.0}, {"op": "delete"}, {"op": "delete", "weight": 3}])
    others = [[{"op": "delete_vertex", "vertex": f"{era - 1}-{number}"} for number in range(30)]]
    others += [[{"op": "add_root", "vertex": rng.choice(names)}], [{"source": 7, "target": "é", "link": "x"}] * links]
    return json.dumps(items if rng.random() < 0.7 else rng.choice(others)).encode()


@pytest.mark.parametrize("seed", range(6))
def test_packing_changes_nothing(seed):
    settings = {"directed": seed % 2 == 0, "max_edges": 300, "views": {"near": {"kind": "tree", "roots": [7]}}}
    config, outcomes = parse_graph("g", settings), []
    for packing in (False, True):
        rng, reader, published = random.Random(seed), UpdateReader({"g": config}, packing), Published("g", 0, "")
        live, outcome, kinds = LiveGraph(config, published), [], set()
        live.start(published)
        for step in range(80):
            messages = [reader.read(message(rng, step // 8, links=seed > 3))[1] for _ in range(rng.randint(1, 4))]
            kinds.update(map(type, messages))
            for run, refusal in within_limits(live.graph, config, messages):
                outcome.append(refusal or [record.encode() for record in live.apply(joined(messages[run]), 0).commit])
        assert (Packed in kinds) == packing
        outcomes.append(outcome)
    assert outcomes[0] == outcomes[1]
