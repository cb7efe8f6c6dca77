"""The transactional producer of one input partition. Faust's producer cannot tie a batch's output to its offset."""

import asyncio
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition

from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.aiokafka_errors import translate_errors
from pathwatch.stream.log.kafka.broker import codec_of, connection_options
from pathwatch.stream.log.kafka.topic_settings import MAX_RECORD_BYTES
from pathwatch.stream.records.messages import Extent, Outgoing

STALL_S = 30  # aiokafka retries for ever, so we give up on a step that takes longer
IN_FLIGHT = 10_000


class TransactionalProducer:
    """Implements `interface.Producer` on Kafka."""

    def __init__(self, config: KafkaConfig, partition: int) -> None:
        self._prefix = config.prefix
        self._partition = partition
        self._sent = 0
        self._producer = AIOKafkaProducer(
            **connection_options(config),
            transactional_id=f"{config.prefix}.engine-{partition}",
            transaction_timeout_ms=900_000,  # brokers allow no more; the first commit of a large table needs it
            max_batch_size=512 * 1024,
            max_request_size=MAX_RECORD_BYTES,
            retry_backoff_ms=10,
            compression_type=codec_of(config),
        )

    async def start(self) -> None:
        with translate_errors():
            await asyncio.wait_for(self._producer.start(), STALL_S)

    async def stop(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self._producer.stop(), 2)
        await self._producer.client.close()

    @property
    def needs_renewal(self) -> bool:
        """aiokafka's sequence numbers turn negative after 2^31 records."""
        return self._sent > 2**30

    async def begin(self) -> None:
        with translate_errors():
            await self._producer.begin_transaction()

    async def commit(self) -> None:
        with translate_errors():
            async with asyncio.timeout(STALL_S):
                await self._producer.commit_transaction()

    async def write(self, records: Iterable[Outgoing], next_offset: int) -> dict[str, Extent]:
        """Send records and await every one: aiokafka would commit a transaction in which a send had failed.

        `next_offset` goes to the consumer group. We never read it back, but tools that show lag do.
        """
        extents: dict[str, Extent] = {}
        pending: deque[tuple[str, int, asyncio.Future[Any]]] = deque()
        loop = asyncio.get_running_loop()

        async def confirm_all_but(leave: int) -> None:
            while len(pending) > leave:
                topic, size, future = pending.popleft()
                offset = (await future).offset
                extent = extents.setdefault(topic, Extent(offset, offset))
                extent.stop, extent.size = offset + 1, extent.size + size

        with translate_errors():
            async with asyncio.timeout(STALL_S) as deadline:
                for topic, partition, key, value, headers, timestamp in records:
                    if (deadline.when() or 0) < loop.time() + STALL_S - 1:
                        deadline.reschedule(loop.time() + STALL_S)
                    future = await self._producer.send(
                        f"{self._prefix}.{topic}", value, key, partition, timestamp, headers
                    )
                    pending.append((topic, len(value), future))
                    self._sent += 1
                    await confirm_all_but(IN_FLIGHT)
                updates = TopicPartition(f"{self._prefix}.updates", self._partition)
                await self._producer.send_offsets_to_transaction({updates: next_offset}, f"{self._prefix}.engine")
                await confirm_all_but(0)
        return extents
