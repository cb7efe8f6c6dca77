"""Reads a graph's source topics, and forwards their records as updates.

The offsets are in the progress record, so there is no consumer group.
"""

import asyncio
import copy
import functools
import logging
import math
import time
from contextlib import ExitStack

import msgspec

from pathwatch.errors import ReopenError, UnavailableError
from pathwatch.stream.inputs.interface import Context, Input
from pathwatch.stream.inputs.topics.source_topic import Fetch, SourceTopic
from pathwatch.stream.inputs.topics.status import warnings_of, was_made_anew
from pathwatch.stream.log.interface import Connection, OffsetsGoneError
from pathwatch.stream.log.open_transactions import OpenTransactions
from pathwatch.stream.records.messages import Outgoing
from pathwatch.stream.records.progress import ShardProgress, SourceProgress

log = logging.getLogger(__name__)

REFRESH_METADATA_EVERY_S = 3  # how often to look for new topics, partitions and imports
DEFAULT_TOMBSTONES_LAST_MS = 86_400_000  # Kafka's default for delete.retention.ms


class TopicsInput(Input):
    """Each graph has its own, so two graphs may read one topic at different paces."""

    def __init__(self, context: Context, graph: str) -> None:
        super().__init__(context, graph)
        self._topics: dict[str, SourceTopic] = {}
        self._consumer = context.log.source_consumer()
        self._marks: Connection | None = None  # kept open, as it is asked every few seconds
        self._disconnect = ExitStack()
        self._open_transactions = OpenTransactions()
        self._outgoing: list[Outgoing] = []
        self._warned: set[str] = set()
        self._refreshed_at, self._taken_at = 0.0, time.monotonic()

    def problems(self) -> list[str]:
        return self._open_transactions.problems()

    async def run(self, progress: ShardProgress) -> None:
        try:
            for source in self.placement.config.sources:
                read = progress.sources.get(source.topic, SourceProgress())
                self._topics[source.topic] = SourceTopic(source, self.context.plan, self.graph, read)
                self._topics[source.topic].progress.failure = None  # its cause is found again if it is still there
            await self._consumer.start()
            while True:
                if await self._fetch():
                    await self.context.engine.submit(self.graph, self._take)
        except Exception as error:
            if not isinstance(error, TimeoutError | UnavailableError | ReopenError):  # an outage is reported by itself
                log.error("partition %d cannot read its source topics: %r", self.context.partition, error)
            raise
        finally:
            await asyncio.wait([asyncio.create_task(self._stop())], timeout=2)

    async def _stop(self) -> None:
        await self._consumer.stop()
        await asyncio.to_thread(self._disconnect.close)

    async def _fetch(self) -> bool:
        """Wait a little for records, and say whether there is anything to commit."""
        before = _without_times(self._progress())
        if time.monotonic() - self._refreshed_at > REFRESH_METADATA_EVERY_S:
            await self._assign()
        if self._consumer.assigned():
            await self._read()
        else:
            await asyncio.sleep(0.5)
        for topic in self._topics.values():
            for warning in warnings_of(topic.source, topic.progress):
                self._warn(f"graph {self.graph}: {warning}")
        # A restart must know that a compacted topic was idle, and not unread.
        lasting_ms = min((it.tombstones_last_ms or math.inf for it in self._topics.values()), default=math.inf)
        is_due = time.monotonic() - self._taken_at > max(REFRESH_METADATA_EVERY_S, lasting_ms / 1000 / 4)
        return is_due or bool(self._outgoing) or before != _without_times(self._progress())

    def _take(self, progress: ShardProgress, _: object) -> list[Outgoing]:
        """The records that were fetched, as updates or rejections."""
        outgoing, self._outgoing, self._taken_at = self._outgoing, [], time.monotonic()
        progress.sources.update(self._progress())
        return outgoing

    def _progress(self) -> dict[str, SourceProgress]:
        return {
            name: copy.deepcopy(topic.progress)
            for name, topic in self._topics.items()
            if topic.progress.offsets or topic.progress.import_id
        }

    async def _read(self) -> None:
        try:
            fetched = await self._consumer.fetch()
        except OffsetsGoneError as error:
            for (name, partition), offset in error.offsets.items():
                missing = f"offset {offset} of {name}[{partition}] is gone, and was not read"
                self._fail(name, missing, "; or start a worker with --accept-loss, to go on past expired records")
            await self._assign()
            return
        fetches: dict[str, dict[int, Fetch]] = {name: {} for name in self._topics}
        for (name, partition), it in fetched.items():
            self._open_transactions.note(f"{name}[{partition}]", it.position, it.stable_end, it.end)
            caught_up_at = it.fetched_at if it.position == it.stable_end else 0
            fetches[name][partition] = Fetch(it.records, it.position, caught_up_at)
        self._outgoing += await asyncio.to_thread(self._advance, fetches)
        for (name, partition), it in fetched.items():
            if (offset := self._topics[name].progress.offsets[partition]) != it.position:
                self._consumer.seek((name, partition), offset)
        if any(self._topics[name].progress.is_stopped for name, _ in fetched):
            await self._assign()

    def _advance(self, fetches: dict[str, dict[int, Fetch]]) -> list[Outgoing]:
        outgoing = []
        with self.context.log.connect() as connection:  # it connects only if a topic has to look back
            for name, topic in self._topics.items():
                read_backwards = functools.partial(connection.read_source_backwards, name)
                outgoing += topic.advance(fetches[name], read_backwards, _now_ms())
        return outgoing

    async def _assign(self) -> None:
        present = await self._consumer.partitions(self._topics)
        if await asyncio.to_thread(self._take_import):
            self._consumer.assign({})  # so that every partition is inspected and sought again
        assigned, changed = self._consumer.assigned(), []
        for name, topic in self._topics.items():
            if not (partitions := [key for key in present if key[0] == name]):
                self._warn(f"graph {self.graph} waits for its source topic {name}")
            elif not topic.progress.is_stopped and any(key not in assigned for key in partitions):
                changed.append(name)
        if changed:
            await asyncio.to_thread(self._inspect, changed)
        offsets = {
            (name, partition): offset
            for name, topic in self._topics.items()
            for partition, offset in topic.progress.offsets.items()
            if not topic.progress.is_stopped and (name, partition) in present
        }
        if set(offsets) != assigned:
            self._consumer.assign(offsets)
        self._refreshed_at = time.monotonic()

    def _take_import(self) -> bool:
        """Whether an import has ended since the last look, and so moved the offsets."""
        topics = [topic for topic in self._topics.values() if topic.source.format == "neo4j"]
        if not topics:
            return False
        self._marks = self._marks or self._disconnect.enter_context(self.context.log.connect())
        with ExitStack() as on_error:
            on_error.push(self._disconnect)
            mark = self._marks.import_mark(self.placement.epoch)
            on_error.pop_all()
        if moved := [topic.source.topic for topic in topics if mark and topic.take_import(mark)]:
            log.info("graph %s was imported, and goes on with %s", self.graph, ", ".join(moved))
            self._warned.clear()
        return bool(moved)

    def _inspect(self, names: list[str]) -> None:
        """Check that the topics are still those that were read before, and find where new partitions start."""
        with self.context.log.connect() as connection:
            for name in names:
                topic, progress = self._topics[name], self._topics[name].progress
                topic_id, ends = connection.describe_source(name)
                if topic_id and progress.topic_id not in ("", topic_id):
                    self._fail(name, was_made_anew(name))
                    continue
                progress.topic_id = topic_id or progress.topic_id
                settings = connection.source_settings(name)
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
        log.error("a source of graph %s has stopped: %s", self.graph, failure)

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            log.warning("%s", warning)


def _without_times(progress: dict[str, SourceProgress]) -> dict[str, SourceProgress]:
    """The time that passes on an idle topic is worth no transaction."""
    return {topic: msgspec.structs.replace(known, current_at={}) for topic, known in progress.items()}


def _now_ms() -> int:
    return time.time_ns() // 10**6
