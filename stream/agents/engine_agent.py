"""The engine agent of one partition, and with it the commit protocol.

Opening, at a start, after a rebalance and after any error:

1. Start the producer. That fences the last owner and settles its open transaction, so the logs are still.
2. Read the progress record, and restore the graphs to it. A crash here has written nothing.
3. Commit what differs from the published rows, as below.

Each batch:

4. Apply it in memory. Until step 6 has succeeded that state is ahead of the log, so it is held only in a
   local variable: any error drops it, and leads back to step 1.
5. In one transaction write the changes, alerts, rejections, forwarded records and the progress record with
   the input offset. After a crash here no reader sees any of it, and the batch is read again.
6. Commit. If the outcome is unknown, step 2 finds it out.

What a graph's source topics hold is forwarded to the input in a transaction of the same kind, between two batches.

Now and then:

7. Copy the rows, and write them as a snapshot, a piece with each transaction so that no batch waits long.
   Only then point the progress record to it. A crash before that leaves pieces that nothing refers to.
8. Trim the logs behind the snapshot before that one. A crash in between only leaves them longer.
"""

import asyncio
import functools
import gc
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import msgspec
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from pathwatch.stream.agents.source_reader import SourceReader
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.core.dispatch import Intake, Outgoing
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.core.partition_state import Home
from pathwatch.stream.core.planning import read_plan, read_plans
from pathwatch.stream.errors import DataLostError, PathwatchError, ReopenError, UnavailableError
from pathwatch.stream.formats import progress as progress_format
from pathwatch.stream.formats.progress import Mark, Progress, read_progress
from pathwatch.stream.formats.records import Stamp
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.log.topics import check_topics, trim
from pathwatch.stream.log.transactions import Producer

log = logging.getLogger(__name__)

T = TypeVar("T")

TRIM_EVERY_S = 600
PIECE_BYTES = 64 * 1024
IDLE_PIECE_BYTES = 512 * 1024


class EngineAgent:
    def __init__(
        self,
        config: KafkaConfig,
        partition: int,
        url: str | None = None,
        on_batch: Callable[[float], None] | None = None,
    ) -> None:
        """`url` is where this worker answers HTTP. `on_batch` gets the seconds from a batch's start to its commit."""
        self._config = config
        self._partition = partition
        self._url = url
        self._on_batch = on_batch
        self._producer: Producer | None = None
        self._home: Home | None = None  # set only while it equals the log
        self._thread = ThreadPoolExecutor(1)  # restores that a rebalance has cancelled must not pile up
        self._turn = asyncio.Lock()  # at the home and the producer, which batches and sources share
        self._forwarding: list[asyncio.Task[None]] = []
        self._trim_due = 0.0
        self._trimming: asyncio.Task[None] | None = None
        self.failure: str | None = None
        self.serving = False
        self.stamps: dict[str, Stamp] = {}  # of each graph's last commit

    async def open(self) -> int:
        self._producer = Producer(self._config, self._partition)
        await self._producer.start()
        # In a list that the restore empties, so that nothing else holds the old graphs while it builds new ones.
        kept, self._home = [self._home], None
        log.debug("partition %d: restoring", self._partition)
        home, outgoing = await self._in_thread(self._restore, kept)
        if outgoing is not None:
            await self._commit(home, outgoing)
        log.debug("partition %d: %s", self._partition, "kept its state" if outgoing is None else "restored")
        self._keep(home)
        if home.progress.failure:
            raise PathwatchError(home.progress.failure)
        for name, live in home.graphs.items():
            shard = f" (shard {live.stamp.shard})" if live.config.shards > 1 else ""
            log.info("serving graph %s%s from commit %d", name, shard, live.stamp.commit)
            if live.stamp.shard == 0 and live.config.sources and home.plan.graphs[name].served:
                reader = SourceReader(self._config, home.plan, name)
                self._forwarding.append(asyncio.create_task(self._forward(reader, home.progress)))
        return home.first_needed()

    async def _forward(self, reader: SourceReader, start: Progress) -> None:
        """If it fails, the next call of `process` raises."""
        try:
            await reader.start(start)
            while True:
                if await reader.fetch():
                    async with self._turn:
                        home, self._home = self._home, None
                        if home is None:
                            return
                        await self._commit(home, await self._in_thread(reader.take, home.progress))
                        self._keep(home)
        except Exception as error:
            if not isinstance(error, KafkaError | TimeoutError) or isinstance(error, TopicAuthorizationFailedError):
                log.error("partition %d cannot read its source topics: %r", self._partition, error)
            raise
        finally:
            await asyncio.wait([asyncio.create_task(reader.stop())], timeout=2)

    def _in_thread(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    def _restore(self, handed: list[Home | None]) -> tuple[Home, Iterable[Outgoing] | None]:
        """The graphs, and what to commit for them. That is None if those handed in still equal the log."""
        kept = handed.pop()
        with Broker(self._config) as broker:
            *_, plan = plans = read_plans(broker)
            check_topics(broker, plan)
            progress, offset = read_progress(broker, self._partition)
            first = broker.start("updates", self._partition)
            if progress is None:
                if broker.start("state", self._partition) > 0:
                    raise DataLostError(f"the records of {broker.topic('state')}[{self._partition}] are gone")
                progress = Progress()
            if kept and kept.whole and kept.progress == progress and kept.plan == plan and first <= kept.first_needed():
                return kept, None
            kept = None
            gc.collect()  # a graph and its views refer to each other, and may be large

            @functools.cache
            def intake_under(number: int) -> Intake:
                reopen = functools.partial(self._reopen_if_replanned, plan.number)
                return Intake(plans[: number + 1], broker.topic("updates"), self._partition, reopen)

            home = Home(plan, self._partition, progress, intake_under)
            progress.url = self._url
            outgoing = home.restore(broker, offset, first)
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

    async def process(self, records: list[Any], position: int, more: bool) -> bool:
        async with self._turn:
            for task in self._forwarding:
                if task.done():
                    task.result()
            return await self._process(records, position)

    async def _process(self, records: list[Any], position: int) -> bool:
        home, self._home = self._home, None
        if home is None:
            raise ReopenError("forwarding from a source topic has failed")
        assert self._producer is not None
        if records or position > home.first_needed():
            began = time.perf_counter()
            await self._commit(home, await self._in_thread(home.step, records, position))
            if records and self._on_batch:
                self._on_batch(time.perf_counter() - began)
        elif home.unfinished:
            await self._commit(home, (), idle=True)
        if self._snapshot_is_due(home):
            log.debug("partition %d: writing a snapshot", self._partition)
            home.unfinished, home.unsnapshotted_bytes = await self._in_thread(home.snapshot), 0
        self._keep(home)
        if time.monotonic() >= self._trim_due and home.whole and (not self._trimming or self._trimming.done()):
            self._trim_due = time.monotonic() + TRIM_EVERY_S
            self._trimming = asyncio.create_task(asyncio.to_thread(self._trim, home.progress.starting_points()[-1]))
        if self._producer.worn_out:
            raise ReopenError("the producer is due for renewal")
        return home.unfinished is not None

    async def read(self, graph: str, look: Callable[[LiveGraph], T], patience_s: float) -> T:
        """Look at a graph between two batches, when it is exactly as of its last commit."""
        async with asyncio.timeout(patience_s) as deadline, self._turn:
            deadline.reschedule(None)
            if self._home is None:
                raise UnavailableError(f"graph {graph} is being restored")
            if graph not in self._home.graphs:
                failure = (state := self._home.progress.graphs.get(graph)) and state.failure
                raise UnavailableError(
                    f"graph {graph} has stopped: {failure}" if failure else f"graph {graph} is starting"
                )
            return await self._in_thread(look, self._home.graphs[graph])

    def _keep(self, home: Home) -> None:
        self._home = home
        self.stamps = {name: live.stamp for name, live in home.graphs.items()}
        self.failure = home.progress.failure or next(
            filter(None, (at.failure for at in home.progress.graphs.values())), None
        )
        self.serving = bool(home.graphs) and not home.progress.failure

    async def _commit(self, home: Home, outgoing: Iterable[Outgoing], idle: bool = False) -> None:
        """If `idle`, the transaction is only there to write a piece of the snapshot."""
        assert self._producer is not None
        home.progress.transaction += 1
        marked = home.progress.marks

        def records() -> Iterator[Outgoing]:
            size = 0
            for record in outgoing:
                size += len(record.value)
                yield record
            # A transaction costs a restart about as much as a kilobyte. An idle one must not count, or a
            # partition could take snapshots for ever.
            home.unsnapshotted_bytes += 0 if idle else size + 1000
            # The piece grows with the load, so that the snapshot is done some time.
            yield from self._piece(home, IDLE_PIECE_BYTES if idle else max(PIECE_BYTES, size // 8))
            yield Outgoing("state", self._partition, progress_format.KEY, msgspec.json.encode(home.progress))

        async with self._producer.transaction():
            extents = await self._producer.write(records(), home.progress.next_offset)

        home.state_position = extents["state"].stop - 1
        if "changes" in extents:
            home.changes_position = extents["changes"].stop
        if home.unfinished and (piece := extents.get("snapshots")):
            mark = home.unfinished[0]
            mark.start, mark.stop, mark.size = (
                mark.start if mark.size else piece.start,
                piece.stop,
                mark.size + piece.size,
            )
        elif home.progress.marks is not marked:
            log.debug("partition %d: wrote a snapshot", self._partition)
            self._trim_due = 0

    def _piece(self, home: Home, budget: int) -> Iterator[Outgoing]:
        """The next records of the snapshot. Once earlier transactions have written them all, it counts."""
        if home.unfinished:
            mark, records = home.unfinished
            size = 0
            while size < budget and (record := next(records, None)):
                size += len(record.value)
                yield record
            if not size:
                home.progress.marks, home.unfinished = [*home.progress.marks[-1:], mark], None

    def _snapshot_is_due(self, home: Home) -> bool:
        """When the log since the last snapshot outweighs it, so a restart costs in proportion to the state."""
        threshold = max(self._config.snapshot_after_mb * 2**20, home.progress.starting_points()[0].size)
        return home.unsnapshotted_bytes >= threshold and home.whole and not home.unfinished

    def _trim(self, mark: Mark) -> None:
        try:
            with Broker(self._config) as broker:
                trim(broker, self._partition, mark)
        except PathwatchError as error:
            log.warning("partition %d was not trimmed: %s", self._partition, error)

    async def close(self) -> None:
        forwarding, self._forwarding = self._forwarding, []
        for task in forwarding:  # one that is cut off in a transaction takes the home with it, as any error does
            task.cancel()
        await asyncio.gather(*forwarding, return_exceptions=True)
        producer, self._producer = self._producer, None
        if producer:
            await producer.stop()
