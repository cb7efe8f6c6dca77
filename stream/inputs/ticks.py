"""Submits a tick when something is due, and all of the graph's inputs have been read up to that time.

Without the second condition an outage would expire links whose renewals are still waiting to be read.
"""

import asyncio
import logging
import time

import msgspec

from pathwatch.errors import UnavailableError
from pathwatch.errors.waits import Wait, Waits
from pathwatch.stream.inputs.interface import Context, Input
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.messages import Outgoing
from pathwatch.stream.records.progress import ShardProgress, SourceProgress
from pathwatch.stream.shard.owner import Owner

logger = logging.getLogger(__name__)

POLL_S = 0.25

Ends = dict[tuple[str | None, int], int]  # by source topic, or None for the updates topic, and by partition


class TickInput(Input):
    def __init__(self, context: Context, graph: str, others: list[Input]) -> None:
        super().__init__(context, graph)
        self._others = others if self.placement.config.timing.clock == "wall" else []
        self._log, self._partition = context.log, context.partition
        self._waits = Waits(f"an expiry or a timer of graph {graph}")

    def problems(self) -> list[str]:
        return self._waits.problems()

    async def run(self, progress: ShardProgress) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            await self._tick_if_due(time.time() * 1000 // 1 / 1000)  # no later than the timestamp of the tick's record

    async def _tick_if_due(self, now: float) -> None:
        def tick(_: ShardProgress, live: Owner | None) -> list[Outgoing] | None:
            """Its timestamp is `now`, up to which the inputs have been read, as a graph without a clock goes by it."""
            if (due := live.due_tick(now) if live else None) is None:
                return None
            message = msgspec.json.encode({"graph": self.graph, "op": "tick", "time": due})
            home = self.placement.homes[0]
            return [Outgoing("updates", home, self.graph.encode(), message, timestamp=round(1000 * now))]

        if await self.context.engine.inspect(self.graph, lambda live: live.due_tick(now)) is None:
            return
        with self._waits.waiting_for("the outbox in Neo4j to be read, as it may have renewals"):
            while any(other.read_until < now for other in self._others):
                await asyncio.sleep(0.05)
        with self._waits.waiting_for("Kafka") as wait:
            await self._until_read(wait)
        await self.context.engine.submit(self.graph, tick)

    async def _until_read(self, wait: Wait) -> None:
        unread: Ends | None = None
        has_own_end = False
        while True:
            try:
                unread, has_own_end = await asyncio.to_thread(self._look, unread, has_own_end)
            except UnavailableError as error:  # an outage is reported by itself
                logger.debug("graph %s cannot tell whether its inputs have been read: %s", self.graph, error)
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
        for source in self.placement.config.sources:
            offsets = connection.describe_source(source.topic)[1]
            ends |= {(source.topic, at): end for at, (first, end) in offsets.items() if end > first}
        return ends

    def _unread(self, connection: Connection, ends: Ends) -> Ends:
        home = self.placement.homes[0]
        progress = {at: progress_of(connection, at) for at in {home if topic else at for topic, at in ends}}

        def read_to(topic: str | None, partition: int) -> int:
            shard = progress[home if topic else partition].graphs.get(self.graph)
            if topic:
                return (shard.sources if shard else {}).get(topic, SourceProgress()).offsets.get(partition, 0)
            if partition == home and shard and shard.stalled_at is not None:
                return shard.stalled_at
            return progress[partition].next_offset

        return {key: end for key, end in ends.items() if read_to(*key) < end}
