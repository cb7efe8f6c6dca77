"""Reads a topic as it grows, without a consumer group."""

import time
from collections.abc import Iterator
from typing import Any

from kafka import TopicPartition
from kafka import errors as kafka_errors

from pathwatch.errors import PathwatchError
from pathwatch.stream.log.kafka.broker import Broker

_TRIMMED = "that part of the log has been trimmed; start from the current rows, or raise kafka.history_hours"


def tail(broker: Broker, name: str, positions: dict[int, int], idle_timeout_s: float | None) -> Iterator[Any]:
    """A topic's committed records from `positions` on. Partitions that are added later are read from their start."""
    topic, consumer = broker.topic(name), broker.consumer(wait_ms=200)
    try:
        assigned: list[Any] = []
        busy_at = time.monotonic()
        while idle_timeout_s is None or time.monotonic() - busy_at < idle_timeout_s or not assigned:
            partitions = positions.keys() | (consumer.partitions_for_topic(topic) or set())
            if len(partitions) > len(assigned):
                positions = positions | {key.partition: consumer.position(key) for key in assigned}
                consumer.assign(assigned := [TopicPartition(topic, partition) for partition in partitions])
                for key in assigned:
                    consumer.seek(key, positions.get(key.partition, 0))
            for messages in consumer.poll(timeout_ms=200).values():
                yield from messages
                busy_at = time.monotonic()
    except kafka_errors.OffsetOutOfRangeError:
        raise PathwatchError(f"cannot read on in {topic}: {_TRIMMED}") from None
    finally:
        consumer.close()
