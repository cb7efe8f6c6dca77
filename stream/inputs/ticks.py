"""Says when a graph needs a tick: something is due, and all of the graph's inputs have been read up to that time.

Without the second condition an outage would expire links whose renewals are still waiting to be read.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from pathwatch.errors import UnavailableError
from pathwatch.errors.waits import Wait, Waits
from pathwatch.stream.log.interface import Connection, Log
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.records.progress import SourceProgress

logger = logging.getLogger(__name__)

POLL_S = 0.25

Ends = dict[tuple[str | None, int], int]  # by source topic, or None for the updates topic, and by partition


class Ticker:
    def __init__(self, log: Log, partition: int, graph: str, placement: Placement) -> None:
        self._log, self._partition, self._graph, self._placement = log, partition, graph, placement
        self.waits = Waits(f"an expiry or a timer of graph {graph}")

    async def run(self, is_due: Callable[[float], Awaitable[bool]], tick: Callable[[float], Awaitable[None]]) -> None:
        """Both get the time. `tick` must check again that something is due."""
        while True:
            await asyncio.sleep(POLL_S)
            now = time.time() * 1000 // 1 / 1000  # no later than the timestamp of the tick's record
            if await is_due(now):
                with self.waits.waiting_for("Kafka") as wait:
                    await self._until_read(wait)
                await tick(now)

    async def _until_read(self, wait: Wait) -> None:
        unread: Ends | None = None
        has_own_end = False
        while True:
            try:
                unread, has_own_end = await asyncio.to_thread(self._look, unread, has_own_end)
            except UnavailableError as error:  # an outage is reported by itself
                logger.debug("graph %s cannot tell whether its inputs have been read: %s", self._graph, error)
            if unread == {}:
                return
            if unread:
                topic, partition = next(iter(unread))
                wait.what = f"partition {partition} of {topic or 'the updates'} to be read"
            await asyncio.sleep(POLL_S)

    def _look(self, unread: Ends | None, has_own_end: bool) -> tuple[Ends, bool]:
        """The ends that have not been read up to. The last is this partition's, with all that was forwarded to it."""
        with self._log.connect() as connection:
            unread = self._unread(connection, self._ends(connection) if unread is None else unread)
            if unread or has_own_end:
                return unread, has_own_end
            return self._unread(connection, {(None, self._partition): connection.end("updates", self._partition)}), True

    def _ends(self, connection: Connection) -> Ends:
        others = [at for at in connection.partitions("updates") if at != self._partition]
        ends: Ends = {(None, at): connection.end("updates", at) for at in others}
        for source in self._placement.config.sources:
            offsets = connection.describe_source(source.topic)[1]
            ends |= {(source.topic, at): end for at, (first, end) in offsets.items() if end > first}
        return ends

    def _unread(self, connection: Connection, ends: Ends) -> Ends:
        home = self._placement.homes[0]
        progress = {at: progress_of(connection, at) for at in {home if topic else at for topic, at in ends}}

        def read_to(topic: str | None, partition: int) -> int:
            shard = progress[home if topic else partition].graphs.get(self._graph)
            if topic:
                return (shard.sources if shard else {}).get(topic, SourceProgress()).offsets.get(partition, 0)
            if partition == home and shard and shard.stalled_at is not None:
                return shard.stalled_at
            return progress[partition].next_offset

        return {key: end for key, end in ends.items() if read_to(*key) < end}
