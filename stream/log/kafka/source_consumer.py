"""Implements `interface.SourceConsumer` on Kafka."""

import logging
from collections.abc import Collection, Iterable, Mapping

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError, TopicAuthorizationFailedError

from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.interface import Fetched, OffsetsGoneError, SourcePartition
from pathwatch.stream.log.kafka.aiokafka_errors import translate_errors
from pathwatch.stream.log.kafka.broker import connection_options

log = logging.getLogger(__name__)


class KafkaSourceConsumer:
    def __init__(self, config: KafkaConfig) -> None:
        self._consumer = AIOKafkaConsumer(
            **connection_options(config),
            isolation_level="read_committed",
            auto_offset_reset="none",
            fetch_max_wait_ms=200,
        )

    async def start(self) -> None:
        with translate_errors():
            await self._consumer.start()

    async def partitions(self, topics: Iterable[str]) -> set[SourcePartition]:
        with translate_errors():  # asking for a topic by name could make the broker create it
            cluster = await self._consumer._client.fetch_all_metadata()  # noqa: SLF001
        return {(topic, at) for topic in topics for at in cluster.partitions_for_topic(topic) or ()}

    def assigned(self) -> Collection[SourcePartition]:
        return set(self._consumer.assignment())

    def assign(self, offsets: Mapping[SourcePartition, int]) -> None:
        self._consumer.assign([TopicPartition(*partition) for partition in offsets])
        for partition, offset in offsets.items():
            self.seek(partition, offset)

    def seek(self, partition: SourcePartition, offset: int) -> None:
        self._consumer.seek(TopicPartition(*partition), offset)

    async def fetch(self) -> dict[SourcePartition, Fetched]:
        consumer = self._consumer
        with translate_errors():
            try:
                records = await consumer.getmany(timeout_ms=500, max_records=5000)
            except OffsetOutOfRangeError as error:
                raise OffsetsGoneError(error.args[0]) from None
            except TopicAuthorizationFailedError as error:
                log.error("a source topic cannot be read: %r", error)
                raise
            return {
                key: Fetched(
                    records.get(key, ()),
                    await consumer.position(key),
                    consumer.last_stable_offset(key),
                    consumer.highwater(key),
                    consumer.last_poll_timestamp(key) or 0,
                )
                for key in consumer.assignment()
            }

    async def stop(self) -> None:
        await self._consumer.stop()
