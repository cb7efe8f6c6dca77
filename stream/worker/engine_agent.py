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
import gc
import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from pathwatch.errors import DataLostError, PathwatchError, ReopenError, UnavailableError, counted
from pathwatch.stream.config.settings import KafkaConfig, Neo4jConfig
from pathwatch.stream.inputs.interface import Context
from pathwatch.stream.inputs.running import RunningInputs
from pathwatch.stream.log.interface import Connection, Log, Producer
from pathwatch.stream.log.kafka.topics import check_topics
from pathwatch.stream.log.plans import read_plan, read_plans
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.log.recovery import recover
from pathwatch.stream.partition.dispatch import NewerPlanError
from pathwatch.stream.partition.retirement import retire, shards_to_retire
from pathwatch.stream.partition.state import PartitionState, Submission, Transaction
from pathwatch.stream.records.commits import Stamp
from pathwatch.stream.records.messages import Incoming
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.shard.live_graph import LiveGraph
from pathwatch.stream.shard.restored_shard import Recovered
from pathwatch.stream.web.reads import Reads
from pathwatch.stream.worker.standby import StandbyAgent, shard_note

logger = logging.getLogger(__name__)

T = TypeVar("T")

TRIM_EVERY_S = 600
# Small batches would change the same rows of a large graph over and over. So a batch may grow to about an eighth of the
# graph, if that much input is waiting.
BATCH_BYTES_PER_EDGE = 8
MAX_BATCH_BYTES = 128 * 2**20


class _Restored(NamedTuple):
    """A restore whose transaction has not been begun. A rebalance need not undo it."""

    state: PartitionState
    transaction: Transaction
    basis: tuple[int, int, int]  # the offset of the progress record, the number of the plan, and the first input offset


class EngineAgent:
    def __init__(
        self,
        log: Log,
        config: KafkaConfig,
        partition: int,
        url: str | None = None,
        on_batch: Callable[[float], None] | None = None,
        executor: Executor | None = None,
        follower: StandbyAgent | None = None,
        neo4j: Neo4jConfig | None = None,
    ) -> None:
        """`url` is where this worker answers HTTP. `on_batch` gets the seconds from a batch's start to its commit.

        `follower` has kept a copy of the partition until now. Without `neo4j`, no graph follows it.
        """
        self._log = log
        self._config = config
        self._partition = partition
        self._url = url
        self._on_batch = on_batch
        self._producer: Producer | None = None
        self._state: PartitionState | None = None  # set only while it equals the log
        # One thread, so that restores which a rebalance has cancelled do not pile up.
        self._executor = follower.executor if follower else executor or ThreadPoolExecutor(1)
        self._follower = follower
        self._previous: PartitionState | None = None  # the state from before a rebalance, until it has been checked
        self._restored: _Restored | None = None
        self._behind_from: int | None = None  # the input offset at which it last fell behind
        self._lock = asyncio.Lock()  # guards the partition's state and its producer
        self.reads = Reads(self._lock, self._graph, self._in_thread)
        self._inputs, self._neo4j = RunningInputs(), neo4j
        self._trim_problems: list[Problem] = []
        self._trim_due = 0.0
        self._trimming: asyncio.Task[None] | None = None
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
        self._previous, self._state = self._state or self._previous, None
        logger.debug("partition %d: restoring", self._partition)
        state, transaction = await self._in_thread(self._restore)
        self._previous = self._restored = self._behind_from = None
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

    def _restore(self) -> tuple[PartitionState, Transaction | None]:
        """There is no transaction if the previous state still equals the log."""
        partition = self._partition
        with self._log.connect() as connection:
            plans = read_plans(connection)
            check_topics(connection, plans[-1])
            progress, progress_offset = read_progress(connection, partition)
            if progress is None and connection.start("state", partition) > 0:
                if read_progress(connection, partition)[0]:  # written and trimmed while this worker was frozen
                    raise ReopenError("another worker has written to the partition")
                raise DataLostError(f"the records of {connection.topic('state')}[{partition}] are gone")
            progress, first_input = progress or Progress(), connection.start("updates", partition)
            if self._previous and self._previous.equals_log(plans[-1], progress, first_input):
                return self._previous, None
            basis = progress_offset, plans[-1].number, first_input
            if (restored := self._restored) is None or restored.basis != basis:
                restored = self._previous = self._restored = None
                gc.collect()  # the previous graphs and their views refer to each other, and may be large
                try:
                    restored = _Restored(*self._build(connection, plans, progress, progress_offset, first_input), basis)
                finally:
                    self.activity = None
                self._restored = restored
            return restored.state, restored.transaction

    def _build(
        self, connection: Connection, plans: list[Plan], progress: Progress, progress_offset: int, first_input: int
    ) -> tuple[PartitionState, Transaction]:
        def report(step: str) -> None:
            self.activity = f"restoring: {step}"

        def recovered_from_log(graphs: list[str], private_stop: int) -> Recovered:
            return recover(connection, partition, progress, graphs, private_stop, from_checkpoint=True, report=report)

        partition, last_commits = self._partition, []
        input_offsets = range(first_input, connection.end("updates", partition))
        report("finding its state")
        warm = self._follower and self._follower.hand_over(connection, progress, plans[-1])
        self._follower = None
        if retired := shards_to_retire(progress, plans[-1]):
            last_commits = retire(progress, plans, partition, recovered_from_log(retired, progress_offset))
        state = PartitionState(plans, partition, progress, connection.topic("updates"), self._url)
        graphs, private = state.to_recover()
        cold = [name for name in graphs if not warm or name not in warm.shards]
        recovered = recovered_from_log(cold, progress_offset if private else 0)
        if warm:
            recovered.add(warm)
        if progress.snapshots_owed:  # the snapshots must also pass the commits of graphs that were not recovered
            recovered.position = connection.end("changes", partition)
        report("building the views")
        return state, state.restore(recovered, input_offsets, last_commits)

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
        self._trim_if_due(state)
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
            self._trim_due = 0

    def _keep(self, state: PartitionState) -> None:
        self._state, self.stamps = state, state.stamps()
        self.batch_bytes = min(MAX_BATCH_BYTES, BATCH_BYTES_PER_EDGE * state.edge_count)
        self.failure = state.partition_failure or state.graph_failure
        self.serving = bool(self.stamps) and not state.partition_failure

    def _trim_if_due(self, state: PartitionState) -> None:
        is_trimming = self._trimming and not self._trimming.done()
        if time.monotonic() >= self._trim_due and not is_trimming and (offsets := state.trimmable()):
            self._trim_due = time.monotonic() + TRIM_EVERY_S
            self._trimming = asyncio.create_task(asyncio.to_thread(self._trim, offsets))

    def _trim(self, offsets: dict[str, int]) -> None:
        refusals = []
        for topic, offset in offsets.items():
            try:
                with self._log.connect() as connection:
                    connection.trim(topic, self._partition, offset)
            except PathwatchError as error:
                logger.warning("%s", text := f"partition {self._partition} of the {topic} was not trimmed: {error}")
                if not isinstance(error, UnavailableError):
                    refusals.append(Problem(text))
        self._trim_problems = refusals[:1]

    async def submit(self, graph: str, submission: Submission) -> None:
        async with self._lock:
            state, self._state = self._state, None
            if state is None:
                raise ReopenError("the partition's state has been dropped")
            if transaction := await self._in_thread(state.submit, graph, submission):
                await self._commit(state, transaction)
            self._keep(state)

    async def inspect(self, graph: str, look: Callable[[LiveGraph], T], applied_to: int = 0) -> T | None:
        async with self._lock:
            live = self._state and self._state.current(graph, applied_to)
            return await self._in_thread(look, live) if live else None

    def _graph(self, name: str) -> LiveGraph:
        if self._state is None:
            raise UnavailableError(f"graph {name} is being restored")
        return self._state.graph(name)

    def problems(self) -> list[Problem]:
        """The progress record has the others."""
        return self._inputs.problems() + self._trim_problems

    def graph_activities(self) -> dict[str, str]:
        return self._inputs.activities()

    def _in_thread(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._executor, work, *arguments)

    async def close(self) -> None:
        await self._inputs.stop()
        producer, self._producer = self._producer, None
        if producer:
            await producer.stop()
