"""Reads a graph's source topics, and forwards their records as updates.

The reader belongs to the engine agent of the graph's home partition. That agent writes the forwarded records and the
source offsets in one transaction. So each source record is applied exactly once, without a consumer group or
separately committed offsets.
"""

import asyncio
import logging
import time
from typing import Any

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from pathwatch.stream.agents.transport import cluster_metadata
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.core.partition_state import SourceBatch
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.checks import Checker
from pathwatch.stream.formats.forwarding import Place, forwarded, rejection
from pathwatch.stream.formats.messages import Outgoing
from pathwatch.stream.formats.plan import Plan
from pathwatch.stream.formats.progress import SourceProgress
from pathwatch.stream.formats.sources import as_message
from pathwatch.stream.log.broker import connection_options

log = logging.getLogger(__name__)

REFRESH_METADATA_EVERY_S = 3  # how often to look for new topics and partitions


class SourceReader:
    """Each graph has its own reader, so two graphs may read one topic at different paces."""

    def __init__(self, kafka: KafkaConfig, plan: Plan, graph: str, progress: dict[str, SourceProgress]) -> None:
        self._plan, self._graph, self._config = plan, graph, plan.graphs[graph].config
        self._sources = {
            source.topic: source if self._config.weighted else msgspec.structs.replace(source, weight="")
            for source in self._config.sources
        }
        self._checker = Checker(graph, self._config)
        self._consumer = AIOKafkaConsumer(
            **connection_options(kafka),
            isolation_level="read_committed",
            auto_offset_reset="none",
            fetch_max_wait_ms=200,
        )
        self._positions = {
            TopicPartition(topic, partition): offset
            for topic in self._sources.keys() & progress.keys()
            for partition, offset in progress[topic].offsets.items()
        }
        self._failures: dict[str, str] = {}
        self._fetched: dict[Any, list[Any]] = {}
        self._missing: set[str] = set()
        self._refreshed_at = 0.0

    async def start(self) -> None:
        await self._consumer.start()

    async def stop(self) -> None:
        await self._consumer.stop()

    async def fetch(self) -> bool:
        """Wait a little for records, and say whether there is anything to commit."""
        before = dict(self._positions), dict(self._failures)
        if time.monotonic() - self._refreshed_at > REFRESH_METADATA_EVERY_S:
            await self._assign()
        if not (assigned := self._consumer.assignment()):
            await asyncio.sleep(0.5)
        else:
            try:
                self._fetched = await self._consumer.getmany(timeout_ms=500, max_records=5000)
            except OffsetOutOfRangeError as error:
                for key, offset in error.args[0].items():
                    self._fail(key.topic, f"offset {offset} of {key.topic}[{key.partition}] is gone, and was not read")
                await self._assign()
            else:
                self._positions |= {key: await self._consumer.position(key) for key in assigned}
        return before != (self._positions, self._failures)

    def _fail(self, topic: str, missing: str) -> None:
        self._failures[topic] = f"{missing}. Have all rows sent anew to another topic, and configure that one"
        log.error("a source of graph %s has stopped: %s", self._graph, self._failures[topic])

    async def _assign(self) -> None:
        cluster = await cluster_metadata(self._consumer)
        found = {topic: cluster.partitions_for_topic(topic) or () for topic in self._sources}
        for topic in {topic for topic, partitions in found.items() if not partitions} - self._missing:
            log.warning("graph %s waits for its source topic %s", self._graph, topic)
            self._missing.add(topic)
        keys = {TopicPartition(topic, at) for topic in found.keys() - self._failures.keys() for at in found[topic]}
        if keys != self._consumer.assignment():
            self._consumer.assign(keys)
            if new := keys - self._positions.keys():
                self._positions |= await self._consumer.beginning_offsets(new)
            for key in keys:
                self._consumer.seek(key, self._positions[key])
        self._refreshed_at = time.monotonic()

    def take(self) -> SourceBatch:
        """The records that were fetched, as updates or rejections."""
        outgoing = [self._translated(key, record) for key, records in self._fetched.items() for record in records]
        self._fetched = {}
        progress: dict[str, SourceProgress] = {}
        for (topic, partition), position in self._positions.items():
            progress.setdefault(topic, SourceProgress(failure=self._failures.get(topic))).offsets[partition] = position
        return SourceBatch(self._graph, [record for record in outgoing if record], progress)

    def _translated(self, key: Any, record: Any) -> Outgoing | None:
        place = Place(key.topic, key.partition, record.offset)
        try:
            message = as_message(self._sources[key.topic], self._config.neo4j, self._checker, self._graph, record)
        except MemoryError:  # not the record's fault
            raise
        except Exception as error:  # the same record would raise it again after every restart
            reason = str(error) if isinstance(error, BadInputError) else f"could not be read: {error!r:.200}"
            return rejection(place, record.value, reason, self._plan.graphs[self._graph].homes[0])
        return forwarded(place, message, self._plan, self._graph, 0) if message else None
