"""Carries the agents' problems from their workers to `status`.

They are the metadata of offsets in the consumer group `PREFIX.ROLE-problems`, which has no members. That gives one
small value per role and partition, and needs no topic. The group has offsets only while there is a problem.
How far a long restore or load has got travels in the same way, under roles of its own.
"""

from collections.abc import Mapping, Sequence

import msgspec
from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import GroupAuthorizationFailedError, GroupIdNotFoundError

from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.problems import VERSION, Problem, Problems

MAX_CHARACTERS = 4096  # the brokers' default for `offset.metadata.max.bytes`
MAX_TEXT = 800
ACTIVITY = {"engine": "activity", "store": "store-activity"}


def read_problems(broker: Broker, role: str) -> dict[int, list[Problem]]:
    """By partition. A cluster that refuses the group has none, and its workers have said so in their logs."""
    group = _group(broker, role)
    try:
        offsets = broker.ask_coordinator(lambda: broker.admin.list_group_offsets(group))[group]
    except (GroupAuthorizationFailedError, GroupIdNotFoundError):
        return {}
    return {
        key.partition: decode_versioned(found.metadata.encode(), Problems, f"an offset of {group}", VERSION).problems
        for key, found in offsets.items()
        if found.metadata
    }


def post_problems(broker: Broker, role: str, by_partition: Mapping[int, Sequence[Problem]]) -> None:
    """Replace the problems of these partitions."""
    group, topic, posted = _group(broker, role), broker.topic("updates"), read_problems(broker, role)
    if mended := [TopicPartition(topic, at) for at in posted if at in by_partition and not by_partition[at]]:
        broker.ask_coordinator(lambda: _check(broker.admin.delete_group_offsets(group, mended)))
    offsets = {
        TopicPartition(topic, partition): OffsetAndMetadata(0, _encoded(problems), -1)
        for partition, problems in by_partition.items()
        if problems
    }
    if offsets:
        broker.ask_coordinator(lambda: _check(broker.admin.alter_group_offsets(group, offsets)))


def _group(broker: Broker, role: str) -> str:
    return broker.topic(role if role in ACTIVITY.values() else f"{role}-problems")


def _encoded(problems: Sequence[Problem]) -> str:
    """As many as fit. The others show once these are mended."""
    kept = [Problem(problem.text[:MAX_TEXT], problem.graph) for problem in problems]
    while len(encoded := msgspec.json.encode(Problems(problems=kept))) > MAX_CHARACTERS:
        kept = kept[:-1] or [Problem(kept[0].text[: len(kept[0].text) // 2], kept[0].graph)]
    return encoded.decode()


def _check(outcomes: Mapping[TopicPartition, type[Exception]]) -> None:
    for key, error in outcomes.items():
        if getattr(error, "errno", 0):
            raise error(key)
