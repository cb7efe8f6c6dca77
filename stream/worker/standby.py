"""`worker --standby`: keeps a warm copy of each partition that has graphs and that another worker owns.

A `StandbyAgent` only reads committed transactions, so the owner does not know of it and never waits for it. It stops
when Kafka assigns the partition to this worker. The engine agent then fences the old owner, has it read what is left,
and goes on from its copy as from any restore.
"""

import asyncio
import gc
import logging
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from pathwatch.errors import DataLostError, PathwatchError, UnavailableError
from pathwatch.stream.log.copying import load_copy, read_transactions
from pathwatch.stream.log.interface import Connection, Log
from pathwatch.stream.partition.replica import PartitionReplica, Transactions
from pathwatch.stream.records.claim import Claim
from pathwatch.stream.records.commits import Stamp
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.shard.replica import Recovered
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.reads import Reads

logger = logging.getLogger(__name__)

T = TypeVar("T")

POLL_S = 0.05
RETRY_S = 1
LONGEST_RETRY_S = 300  # loading a copy again and again would burden the brokers


class StandbyAgent:
    """Keeps the copy of one partition. Only its executor's thread changes the copy."""

    def __init__(self, log: Log, partition: int, new_executor: Callable[[], Executor]) -> None:
        self._log, self._partition = log, partition
        self.executor, self._fetcher = new_executor(), new_executor()  # so that no request waits for Kafka
        self._connection: Connection | None = None  # the fetcher's
        self._disconnect = ExitStack()
        self._copy: PartitionReplica | None = None  # set only while it is as of a whole transaction
        self._lock = asyncio.Lock()
        self.reads = Reads(self._lock, self._graph, self._in_thread)
        self.stamps: dict[str, Stamp] = {}  # of the graphs that it answers for
        self.epochs: set[str] = set()
        self.plan_number = 0
        self.is_warm = False  # it has a copy, which has caught up with the owner
        self.activity: str | None = None
        self.failure: str | None = None
        self._task = asyncio.create_task(self._run())

    def stop(self) -> None:
        """Work that has begun still ends, so a copy is not lost."""
        self.stamps = {}
        self._task.cancel()
        asyncio.get_running_loop().run_in_executor(self._fetcher, self._disconnect.close)

    async def _run(self) -> None:
        retry_s = RETRY_S
        while True:
            try:
                await asyncio.sleep(await self._step())
                retry_s = RETRY_S if self.is_warm else retry_s
            except Exception as error:
                logger.debug("the copy of partition %d tries again", self._partition, exc_info=error)
                if self._copy and not isinstance(error, DataLostError):  # it has only failed to read on
                    self._note_failure("is falling behind", error)
                else:
                    self._copy, self.stamps, self.is_warm = None, {}, False
                    self._note_failure("must be loaded anew", error)
                    is_kafkas = isinstance(error, PathwatchError) and not isinstance(error, DataLostError)
                    retry_s = RETRY_S if is_kafkas else min(2 * retry_s, LONGEST_RETRY_S)
                await asyncio.sleep(retry_s)

    async def _step(self) -> float:
        """Returns how long to wait before the next."""
        if self._copy is None:
            self.is_warm = False
            await self._in_thread(self._load)
        if (copy := self._copy) is None:
            return RETRY_S
        transactions = await asyncio.get_running_loop().run_in_executor(self._fetcher, self._fetch, copy)
        if transactions:
            async with self._lock:
                await self._in_thread(self._follow, transactions)
        self.stamps = {} if copy.progress.failure else {name: live.stamp for name, live in copy.graphs.items()}
        self.epochs, self.plan_number = copy.plan.epochs(), copy.plan.number
        if transactions and not transactions.is_latest:
            return 0
        was_warm, self.is_warm, self.failure = self.is_warm, True, None
        if not was_warm:
            for name, stamp in self.stamps.items():
                logger.info("standing by for graph %s%s at commit %d", name, shard_note(copy.plan, stamp), stamp.commit)
        return POLL_S

    def _note_failure(self, what: str, error: Exception) -> None:
        """An outage is reported by itself."""
        if not isinstance(error, UnavailableError):
            is_new, cause = self.failure is None, str(error) if isinstance(error, PathwatchError) else f"{error!r:.300}"
            self.failure = f"the copy of partition {self._partition} {what}: {cause}"
            logger.log(logging.WARNING if is_new else logging.DEBUG, "%s", self.failure)

    def _load(self) -> None:
        gc.collect()  # earlier graphs and their views refer to each other, and may be large
        try:
            with self._log.connect() as connection:
                self._copy = load_copy(connection, self._partition, self._report)
        finally:
            self.activity = None

    def _report(self, step: str) -> None:
        self.activity = f"loading a copy: {step}"

    def _fetch(self, copy: PartitionReplica) -> Transactions | None:
        connection, self._connection = self._connection, None
        with ExitStack() as on_error:
            on_error.push(self._disconnect)
            connection = connection or self._disconnect.enter_context(self._log.connect())
            transactions = read_transactions(connection, self._partition, copy)
            on_error.pop_all()
        self._connection = connection
        return transactions

    def _follow(self, transactions: Transactions) -> None:
        copy, self._copy = self._copy, None
        assert copy is not None
        copy.follow(transactions)
        self._copy = copy

    def hand_over(self, connection: Connection, progress: Progress, plan: Plan) -> Recovered | None:
        """The graphs as of `progress`, the last there is, or None if they must be restored. Call it in `executor`."""
        try:
            while self._copy and (transactions := read_transactions(connection, self._partition, self._copy)):
                self._follow(transactions)
        except DataLostError:
            self._copy = None
        copy, self._copy = self._copy, None
        return copy.hand_over(plan) if copy and copy.progress == progress else None

    def _graph(self, name: str) -> Views:
        if self._copy is None or name not in self.stamps or name not in self._copy.graphs:
            raise UnavailableError(f"this worker has no copy of graph {name} now")
        return self._copy.graphs[name]

    def _in_thread(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self.executor, work, *arguments)


class Standby:
    def __init__(self, log: Log, new_executor: Callable[[], Executor] = lambda: ThreadPoolExecutor(1)) -> None:
        self._log, self._new_executor = log, new_executor
        self.agents: dict[int, StandbyAgent] = {}  # by partition

    def follow(self, partitions: set[int]) -> None:
        """Keep copies of just these."""
        for partition in self.agents.keys() - partitions:
            self.agents.pop(partition).stop()
        for partition in sorted(partitions - self.agents.keys()):
            self.agents[partition] = StandbyAgent(self._log, partition, self._new_executor)

    def release(self, partition: int) -> StandbyAgent | None:
        """For a partition that this worker has been assigned."""
        if agent := self.agents.pop(partition, None):
            agent.stop()
        return agent

    def claim(self, homes: tuple[int, ...]) -> Claim:
        """Any thread may call this."""
        agents = self.agents.copy()
        warm = tuple(partition for partition, agent in agents.items() if agent.is_warm)
        return Claim(is_standby=True, warm=warm, warming=tuple(agents.keys() - warm), homes=homes)

    def unready_reasons(self) -> list[str]:
        return [
            agent.failure or f"loading a copy of partition {partition}"
            for partition, agent in self.agents.items()
            if agent.failure or not agent.is_warm
        ]


def shard_note(plan: Plan, stamp: Stamp) -> str:
    return f" (shard {stamp.shard})" if plan.graphs[stamp.graph].config.shards > 1 else ""
