"""Snapshots and checkpoints give back all that a shard had, or do not count."""

import random

import msgspec
import pytest
import zstandard

from pathwatch.errors import PathwatchError
from pathwatch.stream.partition.snapshots import CHECKPOINTS, SNAPSHOTS, load_copies
from pathwatch.stream.records.checkpoint import decode_block, encode_block
from pathwatch.stream.records.commits import decode_record
from tests.stream.shard.shards import SETTINGS, RandomOwner, config_of, contents, decoded, empty, messages
from tests.stream.updates import batch_of, delete_link, set_link

both = pytest.mark.parametrize("topic", [SNAPSHOTS, CHECKPOINTS])


def busy_owner(steps=30):
    config, rng = config_of("undirected"), random.Random(0)
    owner = RandomOwner(config, empty(config))
    for _ in range(steps):
        owner.step(rng)
    return owner


def counts(topic, values):
    return load_copies(topic, messages(values), {"g": empty(config_of("undirected"))}) == {"g"}


@both
@pytest.mark.parametrize(("kind", "shard"), [*((kind, 0) for kind in SETTINGS), ("directed", 1)])
def test_a_copy_and_the_log_since_restore_without_a_commit(topic, kind, shard):
    config, rng = config_of(kind), random.Random(f"{topic} {kind}")
    owner = RandomOwner(config, empty(config, shard))
    for _ in range(25):
        values, restored = owner.copy(topic), empty(config, shard)
        assert load_copies(topic, messages(values), {"g": restored}) == {"g"}
        assert restored.stamp == owner.live.stamp
        for record in [record for _ in range(rng.randrange(8)) for record in owner.step(rng)]:
            restored.absorb(record)
        restored.stamp, before = owner.live.stamp, contents(owner.live)
        owner = RandomOwner(config, restored)
        assert owner.first_records == []
        assert contents(owner.live) == before
        owner.step(rng)


@pytest.mark.parametrize("topic", [SNAPSHOTS, CHECKPOINTS, "the log"])
@pytest.mark.parametrize("shard", [0, 1])
def test_a_stored_way_back_goes_with_its_link(topic, shard):
    config, ids = config_of("directed"), ["f1", "a long id, with ü"]
    owner, restored = RandomOwner(config, empty(config, shard)), empty(config, shard)
    ways = [set_link(it, "a", "b", 1) for it in ids] + [set_link(f"{it}#reverse", "b", "a", 2) for it in ids]
    records = owner.first_records + decoded(owner.live.apply(batch_of(ways), 0))
    if topic == "the log":
        for record in records:
            restored.absorb(record)
    else:
        load_copies(topic, messages(owner.copy(topic)), {"g": restored})
    live = RandomOwner(config, restored).live
    assert len(live.graph.links()) == 4
    live.apply(batch_of(map(delete_link, ids)), 1)
    assert (live.graph.links(), live.graph.edges()) == ([], [])


@both
def test_a_copy_of_many_blocks(topic):
    config = msgspec.structs.replace(config_of("directed"), views={"near": {"kind": "tree", "roots": ["0"]}}, alerts={})
    owner = RandomOwner(config, empty(config))
    links = [set_link(f"{at:030}", str(at // 2), str(at), at / 7) for at in range(1, 40_000)]
    owner.live.apply(batch_of(links + [set_link(str(at) * 1000, "0", str(at) * 1000, 1) for at in range(300)]), 0)
    assert load_copies(topic, messages(owner.copy(topic)), {"g": (restored := empty(config))}) == {"g"}
    assert contents(RandomOwner(config, restored).live) == contents(owner.live)


@both
@pytest.mark.parametrize(
    "damage",
    [
        lambda values: values[1:],
        lambda values: values[:-1],
        lambda values: [values[1], *values],
        lambda values: [*values[:-2], values[-1]],
        lambda values: [*values[:-2], values[-2][:-5], values[-1]],
        lambda values: [*values[:-2], None, values[-1]],
    ],
)
def test_a_damaged_copy_does_not_count(topic, damage):
    values = busy_owner().copy(topic)
    assert counts(topic, values)
    assert not counts(topic, damage(values))


@both
def test_no_flipped_byte_counts_or_crashes(topic):
    rng, values = random.Random(0), busy_owner().copy(topic)
    for _ in range(1500):
        at = rng.randrange(len(values) - 1)
        is_within = topic == CHECKPOINTS and rng.random() < 0.8  # so that the damage gets past the decompression
        value = bytearray(zstandard.decompress(values[at]) if is_within else values[at])
        value[rng.randrange(len(value))] ^= 1 << rng.randrange(8)
        damaged = zstandard.compress(bytes(value)) if is_within else bytes(value)
        assert not counts(topic, [*values[:at], damaged, *values[at + 1 :]])


def test_a_checkpoint_of_a_later_format_is_passed_over():
    values = busy_owner().copy(CHECKPOINTS)
    later = encode_block(msgspec.structs.replace(decode_block(values[-1]), version=2))
    assert not counts(CHECKPOINTS, [*values[:-1], later])


@pytest.mark.parametrize("value", [b'{"version": 2}', b'{"version": 2, "view": "v", "kind": "tree"}'])
def test_a_later_format_is_refused_and_not_misread(value):
    with pytest.raises(PathwatchError, match=r"offset 7 of the snapshots topic has format 2.*upgrade"):
        decode_record(messages([value])[0], "snapshots")
