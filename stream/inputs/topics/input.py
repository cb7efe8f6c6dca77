"""Reads a graph's source topics, and forwards their records as updates.

The reader belongs to the engine agent of the graph's home partition. That agent writes the forwarded records and the
source offsets in one transaction. So each source record is applied exactly once, without a consumer group or
separately committed offsets.
"""

import asyncio
import copy
import functools
import logging
import math
import time
from typing import Any

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.inputs.topics.source_topic import Fetch, SourceTopic
from pathwatch.stream.inputs.topics.status import warnings_of, was_made_anew
from pathwatch.stream.log.kafka.broker import Broker, connection_options
from pathwatch.stream.log.kafka.import_marks import read_mark
from pathwatch.stream.log.open_transactions import OpenTransactions
from pathwatch.stream.partition.state import SourceBatch
from pathwatch.stream.records.messages import Outgoing
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import SourceProgress
from pathwatch.stream.worker.transport import cluster_metadata

log = logging.getLogger(__name__)

REFRESH_METADATA_EVERY_S = 3  # how often to look for new topics, partitions and imports
DEFAULT_TOMBSTONES_LAST_MS = 86_400_000  # Kafka's default for delete.retention.ms


class SourceReader:
    """Each graph has its own reader, so two graphs may read one topic at different paces."""

    def __init__(self, kafka: KafkaConfig, plan: Plan, graph: str, progress: dict[str, SourceProgress]) -> None:
        self._kafka, self._graph, self._epoch = kafka, graph, plan.graphs[graph].epoch
        self._marks = Broker(kafka)  # it connects only if a topic is the Neo4j connector's
        self._topics = {
            source.topic: SourceTopic(source, plan, graph, progress.get(source.topic, SourceProgress()))
            for source in plan.graphs[graph].config.sources
        }
        self._consumer = AIOKafkaConsumer(
            **connection_options(kafka),
            isolation_level="read_committed",
            auto_offset_reset="none",
            fetch_max_wait_ms=200,
        )
        for topic in self._topics.values():
            topic.progress.failure = None  # its cause is found again if it is still there
        self.open_transactions = OpenTransactions()
        self._outgoing: list[Outgoing] = []
        self._warned: set[str] = set()
        self._refreshed_at, self._taken_at = 0.0, time.monotonic()

    async def start(self) -> None:
        await self._consumer.start()

    async def stop(self) -> None:
        await self._consumer.stop()
        await asyncio.to_thread(self._marks.close)

    async def fetch(self) -> bool:
        """Wait a little for records, and say whether there is anything to commit."""
        before = _without_times(self._progress())
        if time.monotonic() - self._refreshed_at > REFRESH_METADATA_EVERY_S:
            await self._assign()
        if self._consumer.assignment():
            await self._read()
        else:
            await asyncio.sleep(0.5)
        for topic in self._topics.values():
            for warning in warnings_of(topic.source, topic.progress):
                self._warn(f"graph {self._graph}: {warning}")
        # A restart must know that a compacted topic was idle, and not unread.
        lasting_ms = min((it.tombstones_last_ms or math.inf for it in self._topics.values()), default=math.inf)
        is_due = time.monotonic() - self._taken_at > max(REFRESH_METADATA_EVERY_S, lasting_ms / 1000 / 4)
        return is_due or bool(self._outgoing) or before != _without_times(self._progress())

    def take(self) -> SourceBatch:
        """The records that were fetched, as updates or rejections."""
        outgoing, self._outgoing, self._taken_at = self._outgoing, [], time.monotonic()
        return SourceBatch(self._graph, outgoing, self._progress())

    def _progress(self) -> dict[str, SourceProgress]:
        return {
            name: copy.deepcopy(topic.progress)
            for name, topic in self._topics.items()
            if topic.progress.offsets or topic.progress.import_id
        }

    async def _read(self) -> None:
        try:
            fetched = await self._consumer.getmany(timeout_ms=500, max_records=5000)
        except OffsetOutOfRangeError as error:
            for key, offset in error.args[0].items():
                missing = f"offset {offset} of {key.topic}[{key.partition}] is gone, and was not read"
                self._fail(key.topic, missing, "; or start a worker with --accept-loss, to go on past expired records")
            await self._assign()
            return
        fetches = {}
        for key in self._consumer.assignment():
            position = await self._consumer.position(key)
            stable_end, end = self._consumer.last_stable_offset(key), self._consumer.highwater(key)
            self.open_transactions.note(f"{key.topic}[{key.partition}]", position, stable_end, end)
            is_at_end = position == stable_end
            caught_up_at = self._consumer.last_poll_timestamp(key) if is_at_end else None
            fetches[key] = Fetch(fetched.get(key, ()), position, caught_up_at or 0)
        self._outgoing += await asyncio.to_thread(self._advance, fetches)
        for key, fetch in fetches.items():
            if (offset := self._topics[key.topic].progress.offsets[key.partition]) != fetch.position:
                self._consumer.seek(key, offset)
        if any(self._topics[key.topic].progress.is_stopped for key in fetches):
            await self._assign()

    def _advance(self, fetches: dict[Any, Fetch]) -> list[Outgoing]:
        outgoing = []
        with Broker(self._kafka) as broker:  # it connects only if a topic has to look back
            for name, topic in self._topics.items():
                own = {key.partition: fetch for key, fetch in fetches.items() if key.topic == name}
                outgoing += topic.advance(own, functools.partial(broker.read_source_backwards, name), _now_ms())
        return outgoing

    async def _assign(self) -> None:
        cluster = await cluster_metadata(self._consumer)
        if await asyncio.to_thread(self._take_import):
            self._consumer.assign([])  # so that every partition is inspected and sought again
        assigned, changed = self._consumer.assignment(), []
        for name, topic in self._topics.items():
            if not (partitions := cluster.partitions_for_topic(name)):
                self._warn(f"graph {self._graph} waits for its source topic {name}")
            elif not topic.progress.is_stopped and any(TopicPartition(name, at) not in assigned for at in partitions):
                changed.append(name)
        if changed:
            await asyncio.to_thread(self._inspect, changed)
        offsets = {
            TopicPartition(name, partition): offset
            for name, topic in self._topics.items()
            for partition, offset in topic.progress.offsets.items()
            if not topic.progress.is_stopped and partition in (cluster.partitions_for_topic(name) or ())
        }
        if offsets.keys() != assigned:
            self._consumer.assign(list(offsets))
            for key, offset in offsets.items():
                self._consumer.seek(key, offset)
        self._refreshed_at = time.monotonic()

    def _take_import(self) -> bool:
        """Whether an import has ended since the last look, and so moved the offsets."""
        topics = [topic for topic in self._topics.values() if topic.source.format == "neo4j"]
        if not topics:
            return False
        with self._marks.reconnecting() as broker:
            mark = read_mark(broker, self._epoch)
        if moved := [topic.source.topic for topic in topics if mark and topic.take_import(mark)]:
            log.info("graph %s was imported, and goes on with %s", self._graph, ", ".join(moved))
            self._warned.clear()
        return bool(moved)

    def _inspect(self, names: list[str]) -> None:
        """Check that the topics are still those that were read before, and find where new partitions start."""
        with Broker(self._kafka) as broker:
            for name in names:
                topic, progress = self._topics[name], self._topics[name].progress
                topic_id, ends = broker.describe_source(name)
                if topic_id and progress.topic_id not in ("", topic_id):
                    self._fail(name, was_made_anew(name))
                    continue
                progress.topic_id = topic_id or progress.topic_id
                settings = broker.source_settings(name)
                policy = settings.get("cleanup.policy", "")
                if "compact" in policy or not settings:  # a topic that we may not describe may be compacted
                    topic.tombstones_last_ms = int(settings.get("delete.retention.ms", DEFAULT_TOMBSTONES_LAST_MS))
                progress.current_at = dict.fromkeys(ends, _now_ms()) | progress.current_at
                for partition in ends.keys() - progress.offsets.keys():
                    progress.offsets[partition] = first = ends[partition][0]
                    if first and policy != "compact":  # compaction alone keeps every key
                        progress.missed[partition] = first

    def _fail(self, topic: str, missing: str, other_way: str = "") -> None:
        if self._topics[topic].source.format == "neo4j":
            failure = f"{missing}. Run `pathwatch import`"
        else:
            failure = f"{missing}. Have all rows sent anew to another topic, and configure that one{other_way}"
        self._topics[topic].progress.failure = failure
        log.error("a source of graph %s has stopped: %s", self._graph, failure)

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            log.warning("%s", warning)


def _without_times(progress: dict[str, SourceProgress]) -> dict[str, SourceProgress]:
    """The time that passes on an idle topic is worth no transaction."""
    return {topic: msgspec.structs.replace(known, current_at={}) for topic, known in progress.items()}


def _now_ms() -> int:
    return time.time_ns() // 10**6
