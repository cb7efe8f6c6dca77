"""Carries an `ImportMark` from `pathwatch import` to the worker that reads the Neo4j connector's topic.

The mark is the metadata of an offset in the consumer group `PREFIX.import-EPOCH`, which has no members. Kafka forgets
such an offset after some days. By then the worker has the mark in its progress record.
"""

from typing import TYPE_CHECKING

import msgspec
from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import GroupAuthorizationFailedError, GroupIdNotFoundError

from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.import_mark import VERSION, ImportMark

if TYPE_CHECKING:
    from pathwatch.stream.log.kafka.broker import Broker


def read_mark(broker: "Broker", epoch: str) -> ImportMark | None:
    group = _group(broker, epoch)
    try:
        offsets = broker.ask_coordinator(lambda: broker.admin.list_group_offsets(group))[group]
    except (GroupAuthorizationFailedError, GroupIdNotFoundError):  # `import` reports a refused group
        return None
    found = offsets.get(_key(broker))
    if not found or not found.metadata:
        return None
    return decode_versioned(found.metadata.encode(), ImportMark, f"an offset of {group}", VERSION)


def post_mark(broker: "Broker", epoch: str, mark: ImportMark) -> None:
    group, offset = _group(broker, epoch), OffsetAndMetadata(0, msgspec.json.encode(mark).decode(), -1)

    def post() -> None:
        (error,) = broker.admin.alter_group_offsets(group, {_key(broker): offset}).values()
        if getattr(error, "errno", 0):
            raise error(group)

    broker.ask_coordinator(post)


def _group(broker: "Broker", epoch: str) -> str:
    return broker.topic(f"import-{epoch}")


def _key(broker: "Broker") -> TopicPartition:
    return TopicPartition(broker.topic("updates"), 0)
