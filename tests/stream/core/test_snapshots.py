from types import SimpleNamespace

import pytest

from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.core.restored_shard import RestoredShard
from pathwatch.stream.core.snapshots import encode_snapshot, load_snapshots
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.formats.records import decode_record
from tests.stream.updates import batch_of

CONFIG = GraphConfig(views={"near": {"kind": "tree", "roots": ["a"]}})


def message(value):
    return SimpleNamespace(key=b"g", value=value, offset=7)


def snapshot():
    restored = RestoredShard("g", 0, "e")
    live = LiveGraph(CONFIG, restored)
    live.start(restored)
    live.apply(batch_of([("a", "b", 2.5)]), offset=9)
    return list(encode_snapshot(live.stamp, live.snapshot(), position=0))


def test_a_whole_snapshot_restores_without_a_commit():
    restored = RestoredShard("g", 0, "e")
    assert load_snapshots(map(message, snapshot()), {"g": restored}) == {"g"}
    live = LiveGraph(CONFIG, restored)
    assert list(live.start(restored).commit) == []
    assert (live.stamp.commit, live.stamp.offset, live.views["near"].distance("b")) == (2, 9, 2.5)


@pytest.mark.parametrize(
    "damage",
    [
        lambda values: values[1:],
        lambda values: values[:-1],
        lambda values: [values[1], *values],
        lambda values: [value.replace(b"2.5", b"3.5") for value in values],
        lambda values: [values[0], values[1][:-5], *values[2:]],
    ],
)
def test_a_damaged_snapshot_does_not_count(damage):
    assert load_snapshots(map(message, damage(snapshot())), {"g": RestoredShard("g", 0, "e")}) == set()


@pytest.mark.parametrize("value", [b'{"version": 2}', b'{"version": 2, "view": "v", "kind": "tree"}'])
def test_a_later_format_is_refused_and_not_misread(value):
    with pytest.raises(PathwatchError, match=r"offset 7 of the snapshots topic has format 2.*upgrade"):
        decode_record(message(value), "snapshots")
