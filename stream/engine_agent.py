"""The engine agent of one partition, and with it the commit protocol.

Opening, at a start, after a rebalance and after any error:

1. Start the producer. That fences the last owner and settles its open transaction, so the logs are still.
2. Read the progress record, and restore the graphs to it. A crash here has written nothing.
3. Commit what differs from the published rows, as below.

Each batch:

4. Apply it in memory. Until step 6 has succeeded that state is ahead of the log, so it is held only in a
   local variable: any error drops it, and leads back to step 1.
5. In one transaction write the changes, rejections, forwarded records and the progress record with the
   input offset. After a crash here no reader sees any of it, and the batch is read again.
6. Commit. If the outcome is unknown, step 2 finds it out.

Now and then:

7. In one transaction write a snapshot, and a progress record that points to it.
8. Trim the logs behind the snapshot before that one. A crash in between only leaves them longer.
"""

import asyncio
import gc
import itertools
import logging
import time
from collections.abc import Iterable
from typing import Any

import msgspec

from pathwatch.stream import progress as progress_format
from pathwatch.stream.broker import Broker
from pathwatch.stream.config import KafkaConfig
from pathwatch.stream.errors import DataLostError, PathwatchError, ReopenError
from pathwatch.stream.home import Home
from pathwatch.stream.intake import Outgoing
from pathwatch.stream.plan import read_plan
from pathwatch.stream.progress import Mark, Progress, read_progress
from pathwatch.stream.topics import check_topics, trim
from pathwatch.stream.transactions import Producer

log = logging.getLogger(__name__)

TRIM_EVERY_S = 600


class EngineAgent:
    def __init__(self, config: KafkaConfig, partition: int) -> None:
        self._config = config
        self._partition = partition
        self._producer: Producer | None = None
        self._home: Home | None = None  # set only while it equals the log
        self._snapshot_not_before = 0.0
        self._trim_due = 0.0
        self._trimming: asyncio.Task[None] | None = None
        self.failure: str | None = None
        self.serving = False

    async def open(self) -> int:
        self._producer = Producer(self._config, self._partition)
        await self._producer.start()
        kept, self._home = self._home, None
        log.debug("partition %d: restoring", self._partition)
        home, outgoing = await asyncio.to_thread(self._restore, kept)
        if home is not kept:
            await self._commit(home, outgoing)
        log.debug("partition %d: %s", self._partition, "kept its state" if home is kept else "restored")
        self._keep(home)
        if home.progress.failure:
            raise PathwatchError(home.progress.failure)
        for name, live in home.graphs.items():
            shard = f" (shard {live.stamp.shard})" if live.config.shards > 1 else ""
            log.info("serving graph %s%s from commit %d", name, shard, live.stamp.commit)
        return home.first_needed()

    def _restore(self, kept: Home | None) -> tuple[Home, Iterable[Outgoing]]:
        with Broker(self._config) as broker:
            plan = read_plan(broker)
            check_topics(broker, plan)
            progress, offset = read_progress(broker, self._partition)
            first = broker.start("updates", self._partition)
            if progress is None:
                if broker.start("state", self._partition) > 0:
                    raise DataLostError(f"the records of {broker.topic('state')}[{self._partition}] are gone")
                progress = Progress(next_offset=first)
            if kept and kept.whole and kept.progress == progress and kept.plan == plan and first <= kept.first_needed():
                return kept, ()
            kept = None
            gc.collect()  # a graph and its views refer to each other, and may be large
            home = Home(plan, self._partition, progress, lambda: self._reopen_if_replanned(plan.number))
            outgoing = home.restore(broker, offset)
            self._check_input(broker, home, first)
            return home, outgoing

    def _check_input(self, broker: Broker, home: Home, first: int) -> None:
        place, needed = f"{broker.topic('updates')}[{self._partition}]", home.first_needed()
        if first > needed:
            missing = f"offsets {needed} to {first - 1} of {place} expired before they were read"
        elif broker.end("updates", self._partition) < needed:
            missing = f"{place} now ends before offset {needed}, up to which it had been read"
        else:
            return
        home.progress.failure = str(DataLostError(missing))

    def _reopen_if_replanned(self, number: int) -> None:
        with Broker(self._config) as broker:
            if read_plan(broker).number > number:
                raise ReopenError("the configuration in force has changed")

    async def process(self, records: list[Any], position: int, more: bool) -> None:
        home, self._home = self._home, None
        assert home is not None
        assert self._producer is not None
        if records or position > home.progress.next_offset or position > home.first_needed():
            await self._commit(home, await asyncio.to_thread(home.step, records, position))
        if self._snapshot_is_due(home):
            await self._snapshot(home)
        self._keep(home)
        if time.monotonic() >= self._trim_due and home.whole and (not self._trimming or self._trimming.done()):
            self._trim_due = time.monotonic() + TRIM_EVERY_S
            self._trimming = asyncio.create_task(asyncio.to_thread(self._trim, home.progress.starting_points()[-1]))
        if self._producer.worn_out:
            raise ReopenError("the producer is due for renewal")

    def _keep(self, home: Home) -> None:
        self._home = home
        self.failure = home.progress.failure or next(
            filter(None, (at.failure for at in home.progress.graphs.values())), None
        )
        self.serving = bool(home.graphs) and not home.progress.failure

    async def _commit(self, home: Home, outgoing: Iterable[Outgoing]) -> None:
        assert self._producer is not None
        async with self._producer.transaction():
            records = itertools.chain(outgoing, [self._progress_record(home)])
            extents = await self._producer.write(records, home.progress.next_offset)
        if "changes" in extents:
            home.changes_position = extents["changes"].stop
        # A transaction costs a restart about as much time as a kilobyte of changes.
        home.unsnapshotted_bytes += 1000 + sum(extents[topic].size for topic in extents.keys() & {"changes", "state"})

    def _progress_record(self, home: Home) -> Outgoing:
        home.progress.transaction += 1
        return Outgoing("state", self._partition, progress_format.KEY, msgspec.json.encode(home.progress))

    def _snapshot_is_due(self, home: Home) -> bool:
        """When the log since the last snapshot outweighs it, so a restart costs in proportion to the state."""
        threshold = max(self._config.snapshot_after_mb * 2**20, home.progress.starting_points()[0].size)
        enough = home.unsnapshotted_bytes >= threshold
        return enough and home.whole and bool(home.graphs) and time.monotonic() >= self._snapshot_not_before

    async def _snapshot(self, home: Home) -> None:
        assert self._producer is not None
        began = time.monotonic()
        log.debug("partition %d: writing a snapshot", self._partition)
        async with self._producer.transaction():
            # The first progress record only finds out where the state topic stands.
            extents = await self._producer.write(itertools.chain(home.snapshot(), [self._progress_record(home)]))
            written, commits = (
                extents["snapshots"],
                {name: live.stamp.commit for name, live in home.graphs.items()},
            )
            mark = Mark(
                written.start,
                written.stop,
                home.changes_position,
                extents["state"].start,
                written.size,
                commits,
            )
            home.progress.marks = [*home.progress.marks[-1:], mark]
            await self._producer.write([self._progress_record(home)])
        log.debug("partition %d: wrote a snapshot", self._partition)
        home.unsnapshotted_bytes = 0
        self._snapshot_not_before = began + 10 * (time.monotonic() - began)  # at most a tenth of our time
        self._trim_due = 0

    def _trim(self, mark: Mark) -> None:
        try:
            with Broker(self._config) as broker:
                trim(broker, self._partition, mark)
        except PathwatchError as error:
            log.warning("partition %d was not trimmed: %s", self._partition, error)

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            await producer.stop()
