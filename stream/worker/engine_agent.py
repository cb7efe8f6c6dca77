"""The engine agent of one partition, and with it the commit protocol.

The agent does the I/O. Its `PartitionState` does everything else, and says what each transaction writes.

Opening, at a start, after a rebalance and after any error:

1. Start the producer. That fences the last owner and settles its open transaction, so the logs stop changing.
2. Read the progress record, and restore the graphs to it, or bring a standby's copy up to it. A crash here has
   written nothing.
3. Commit what differs from the published rows, as in steps 5 and 6.

Each batch:

4. Apply it in memory. Until step 6 has succeeded that state is ahead of the log, so it is held only in a
   local variable: any error drops it, and leads back to step 1.
5. In one transaction write the changes, alerts, rejections, forwarded records and the progress record with
   the input offset. After a crash here no reader sees any of it, and the batch is read again.
6. Commit. If the outcome is unknown, step 2 finds it out.

Between batches, a graph's other inputs submit their messages in transactions of the same kind.

Periodically:

7. Copy the rows, and write them as a snapshot or a checkpoint, a piece with each transaction so that no batch waits
   long. Only then point the progress record to it. An earlier crash leaves pieces that nothing refers to.
8. Trim the logs up to the previous snapshot, and the input up to what is applied. A crash before this step only leaves
   them longer.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

from pathwatch.errors import PathwatchError, ReopenError, UnavailableError, counted
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from pathwatch.stream.inputs.interface import Context
from pathwatch.stream.inputs.running import RunningInputs
from pathwatch.stream.log.interface import Log, Producer
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.partition.dispatch import NewerPlanError
from pathwatch.stream.partition.state import PartitionState, Submission, Transaction
from pathwatch.stream.records.commits import Stamp
from pathwatch.stream.records.messages import Incoming
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.web.reads import Reads
from pathwatch.stream.worker.restoring import Restorer
from pathwatch.stream.worker.standby import StandbyAgent, shard_note
from pathwatch.stream.worker.trimming import Trimmer

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Small batches would change the same rows of a large graph over and over. So a batch may grow to about an eighth of the
# graph, if that much input is waiting.
BATCH_BYTES_PER_EDGE = 8
MAX_BATCH_BYTES = 128 * 2**20


class EngineAgent:
    def __init__(
        self,
        log: Log,
        config: KafkaConfig,
        partition: int,
        url: str | None = None,
        on_batch: Callable[[float], None] | None = None,
        executor: Executor | None = None,
        standby: StandbyAgent | None = None,
        neo4j: Neo4jConfig | None = None,
    ) -> None:
        """`url` is where this worker answers HTTP. `on_batch` gets the seconds from a batch's start to its commit.

        `standby` has kept a copy of the partition until now. Without `neo4j`, no graph follows it.
        """
        self._log = log
        self._config = config
        self._partition = partition
        self._url = url
        self._on_batch = on_batch
        self._producer: Producer | None = None
        self._state: PartitionState | None = None  # set only while it equals the log
        # One thread, so that restores which a rebalance has cancelled do not pile up.
        self._executor = standby.executor if standby else executor or ThreadPoolExecutor(1)
        self._restorer, self._trimmer = Restorer(log, partition, url, standby), Trimmer(log, partition)
        self._behind_from: int | None = None  # the input offset at which it last fell behind
        self._lock = asyncio.Lock()  # guards the partition's state and its producer
        self.reads = Reads(self._lock, self._graph, self._in_thread)
        self._inputs, self._neo4j = RunningInputs(), neo4j
        self.failure: str | None = None
        self.activity: str | None = None
        self.batch_bytes = 0
        self.serving = False
        self.epochs: set[str] = set()
        self.plan_number = 0
        self.stamps: dict[str, Stamp] = {}  # of each graph's last commit

    async def open(self) -> int:
        self._producer = self._log.producer(self._partition)
        await self._producer.start()
        self._restorer.previous, self._state = self._state or self._restorer.previous, None
        logger.debug("partition %d: restoring", self._partition)
        state, transaction = await self._in_thread(self._restorer.restore, self._report)
        self._restorer.forget()
        self._behind_from = None
        if transaction:
            try:
                self.activity = "restoring: publishing what differs"
                await self._commit(state, transaction)
            finally:
                self.activity = None
        logger.debug("partition %d: %s", self._partition, "restored" if transaction else "kept its state")
        self._keep(state)
        self.epochs, self.plan_number = state.plan.epochs(), state.plan.number
        if state.partition_failure:
            raise PathwatchError(state.partition_failure)
        for name, stamp in self.stamps.items():
            logger.info("serving graph %s%s from commit %d", name, shard_note(state.plan, stamp), stamp.commit)
        context = Context(self, self._log, self._config.prefix, self._neo4j, self._partition, state.plan)
        for live, progress in state.served():
            self._inputs.start(context, live, progress)
        return state.first_needed()

    def _report(self, step: str | None) -> None:
        self.activity = step and f"restoring: {step}"

    async def process(self, records: list[Incoming], position: int, waiting: int) -> bool:
        async with self._lock:
            self._inputs.raise_if_failed()
            again = await self._process(records, position)
        self._note_backlog(position, waiting)
        return again

    def _note_backlog(self, position: int, waiting: int) -> None:
        if not waiting or self._state is None:
            self._behind_from = self.activity = None
            return
        self._behind_from = position if self._behind_from is None else self._behind_from
        done, edges = position - self._behind_from, self._state.edge_count
        self.activity = (
            f"catching up: {done / (done + waiting):.0%}, with {counted(edges, 'edge')} so far and "
            f"{counted(waiting, 'message')} to go"
        )

    async def _process(self, records: list[Incoming], position: int) -> bool:
        state, self._state = self._state, None
        if state is None:
            raise ReopenError("an input's transaction has failed")
        if records or position > state.first_needed():
            began = time.perf_counter()
            await self._commit(state, await self._in_thread(self._step, state, records, position))
            if records and self._on_batch:
                self._on_batch(time.perf_counter() - began)
        elif state.is_writing_copy:
            await self._commit(state, state.continue_copies())
        if topics := state.copies_due(self._config.snapshot_after_mb * 2**20):
            for topic in topics:
                logger.debug("partition %d: writing a %s", self._partition, topic[:-1])
            await self._in_thread(state.start_copies, topics)
        self._keep(state)
        self._trimmer.trim_if_due(state)
        if self._producer and self._producer.needs_renewal:
            raise ReopenError("the producer is due for renewal")
        return state.is_writing_copy

    def _step(self, state: PartitionState, records: list[Incoming], position: int) -> Transaction:
        try:
            return state.step(records, position)
        except NewerPlanError:
            with self._log.connect() as connection:
                if read_plan(connection).number > state.plan.number:
                    raise ReopenError("the configuration in force has changed") from None
            return state.step(records, position, plans_are_current=True)  # anyone can write such a header

    async def _commit(self, state: PartitionState, transaction: Transaction) -> None:
        assert self._producer is not None
        await self._producer.begin()
        extents = await self._producer.write(transaction.records, transaction.next_offset)
        await self._producer.commit()
        for topic in state.committed(extents):
            logger.debug("partition %d: wrote a %s", self._partition, topic[:-1])
            self._trimmer.due_at = 0

    def _keep(self, state: PartitionState) -> None:
        self._state, self.stamps = state, state.stamps()
        self.batch_bytes = min(MAX_BATCH_BYTES, BATCH_BYTES_PER_EDGE * state.edge_count)
        self.failure = state.partition_failure or state.graph_failure
        self.serving = bool(self.stamps) and not state.partition_failure

    async def submit(self, graph: str, submission: Submission) -> None:
        async with self._lock:
            state, self._state = self._state, None
            if state is None:
                raise ReopenError("the partition's state has been dropped")
            if transaction := await self._in_thread(state.submit, graph, submission):
                await self._commit(state, transaction)
            self._keep(state)

    async def inspect(self, graph: str, look: Callable[[Owner], T], applied_to: int = 0) -> T | None:
        async with self._lock:
            live = self._state and self._state.current(graph, applied_to)
            return await self._in_thread(look, live) if live else None

    def _graph(self, name: str) -> Owner:
        if self._state is None:
            raise UnavailableError(f"graph {name} is being restored")
        return self._state.graph(name)

    def problems(self) -> list[Problem]:
        """The progress record has the others."""
        return self._inputs.problems() + self._trimmer.problems

    def graph_activities(self) -> dict[str, str]:
        return self._inputs.activities()

    def _in_thread(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._executor, work, *arguments)

    async def close(self) -> None:
        await self._inputs.stop()
        producer, self._producer = self._producer, None
        if producer:
            await producer.stop()
