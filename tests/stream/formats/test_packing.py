"""Packed messages read as the general reader reads them, and give the commits that lists of tuples do."""

import json
import random
from collections import Counter

import pytest

from pathwatch.engines.core._packed import Packed
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.core.limits import within_limits
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.core.restored_shard import RestoredShard
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.updates import UpdateReader, joined, parse_json
from pathwatch.stream.names import MAX_VERTEX_BYTES


def message(rng, era, links):
    names = [7, "7", "007", "a\0b", "a\0c", "é", "😀", *(f"{era}-{number}" for number in range(30))]
    items = [{"source": rng.choice(names), "target": rng.choice(names)} for _ in range(rng.choice([1, 8, 40]))]
    for item in items:
        item |= rng.choice([{}, {"weight": 2.5}, {"weight": -0.0}, {"op": "delete"}, {"op": "delete", "weight": 3}])
    others = [[{"op": "delete_vertex", "vertex": f"{era - 1}-{number}"} for number in range(30)]]
    others += [[{"op": "add_root", "vertex": rng.choice(names)}], [{"source": 7, "target": "é", "link": "x"}] * links]
    return json.dumps(items if rng.random() < 0.7 else rng.choice(others), ensure_ascii=rng.random() < 0.5).encode()


@pytest.mark.parametrize("seed", range(6))
def test_packing_changes_nothing(seed):
    settings = {"directed": seed % 2 == 0, "max_edges": 300, "views": {"near": {"kind": "tree", "roots": [7]}}}
    config, outcomes = parse_graph("g", settings), []
    for packing in (False, True):
        rng, reader, restored = random.Random(seed), UpdateReader({"g": config}, packing), RestoredShard("g", 0, "")
        live, outcome, kinds = LiveGraph(config, restored), [], set()
        live.start(restored)
        for step in range(80):
            messages = [reader.read(message(rng, step // 8, links=seed > 3))[1] for _ in range(rng.randint(1, 4))]
            kinds.update(map(type, messages))
            for run, refusal in within_limits(live.graph, config, messages):
                outcome.append(refusal or [record.encode() for record in live.apply(joined(messages[run]), 0).commit])
        assert (Packed in kinds) == packing
        outcomes.append(outcome)
    assert outcomes[0] == outcomes[1]


NAMES = ["a", 'a"b\\', "é😀", "\x7f\n", "x" * MAX_VERTEX_BYTES, 0, 7, -7, 10**15 - 1, 10**15, 2**70]
WEIGHTS = [0, 7, 0.1, -0.0, 1e-320, 1e300, 10**15 - 1, 2**53 + 1, 10**30]
DAMAGE = [b"", b"e999", b"\\ud800", b"\xed\xa0\x80", *(bytes([byte]) for byte in b'\0\t\x0c\xff "\\,:[]{}0-+.ex')]


def damaged_array(rng):
    items = []
    for _ in range(rng.randrange(3)):
        fields = [("source", rng.choice(NAMES)), ("target", rng.choice(NAMES))]
        fields += rng.sample([("weight", rng.choice(WEIGHTS)), ("op", rng.choice(["set", "delete"]))], rng.randrange(3))
        items.append(dict(rng.sample(fields, len(fields))))
    layout = rng.choice([{}, {"separators": (",", ":")}, {"separators": (" ,\r\n", "\t: "), "indent": 1}])
    text = json.dumps(items, ensure_ascii=rng.random() < 0.5, **layout).encode()
    if rng.random() < 0.3:
        return text, False
    at = rng.choice([rng.randrange(min(60, len(text))), len(text) - rng.randrange(min(60, len(text)))])
    return text[:at] + rng.choice(DAMAGE) + text[at + rng.choice([0, 0, 1, 1, len(text)]) :], True


@pytest.mark.parametrize("seed", range(2))
def test_an_array_is_packed_as_the_general_reader_reads_it_or_not_at_all(seed):
    rng, reader, seen = random.Random(seed), UpdateReader({"g": parse_graph("g", {})}), Counter()
    for _ in range(10_000):
        text, damaged = damaged_array(rng)
        try:
            expected = reader._read_any(parse_json(text), None)[1]
        except BadInputError:
            expected = None
        try:
            found = list(Packed(text, MAX_VERTEX_BYTES))
        except ValueError:
            assert damaged, text
            seen["refused"] += 1
        else:
            assert found == expected, text
            seen["damaged" if damaged else "whole"] += 1
    assert min(seen["refused"], seen["damaged"], seen["whole"]) > 300
