"""The store agent of one partition. It follows the changes at Neo4j's pace, and nothing waits for it.

A graph whose store has failed is started again after a pause, while the others go on.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pathwatch.errors.retries import Retries, is_permanent
from pathwatch.errors.waits import Waits
from pathwatch.storage.database import Database
from pathwatch.stream.log.interface import Log
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.store.removal import remove_leftovers
from pathwatch.stream.store.store import Store

logger = logging.getLogger(__name__)


class StoreAgent:
    def __init__(
        self, log: Log, prefix: str, database: Database, in_outage: Callable[[], bool], partition: int
    ) -> None:
        self._log, self._prefix = log, prefix
        self._removal_database = database.watched_by(Waits(f"the clean-up of partition {partition}"))
        self._partition = partition
        self._store = Store(log, database, partition)
        self._position = 0
        self._starter = ThreadPoolExecutor(1)  # one thread, as a start that a rebalance has cancelled may still run
        self._remover = ThreadPoolExecutor(1)
        self._removal: asyncio.Task[None] | None = None
        self._removal_retries = Retries("clean-up in Neo4j", partition, in_outage)
        self._retries: dict[str, Retries] = defaultdict(lambda: Retries("store", partition, in_outage))  # by graph
        self._resting_until: dict[str, float] = {}  # the graphs whose store has failed
        self.failure: str | None = None
        self.activity: str | None = None
        self.batch_bytes = 0
        self.serving = False
        self.epochs: set[str] = set()
        self.plan_number = 0

    async def open(self) -> int:
        self._position = await self._start_graphs()
        self.epochs, self.plan_number = self._store.plans[-1].epochs(), self._store.plans[-1].number
        self._removal = asyncio.create_task(self._remove_leftovers())
        return self._position

    async def _start_graphs(self) -> int:
        def start() -> int:
            with self._log.connect() as connection:
                return self._store.start(connection, resting)

        stopped, now = self._store.stopped, time.monotonic()
        resting = {name: until for name, until in self._resting_until.items() if until > now}
        position = await asyncio.get_running_loop().run_in_executor(self._starter, start)
        self._resting_until = {name: at for name, at in resting.items() if name in self._store.shards}
        for name, reason in self._store.stopped.items() - stopped.items():
            logger.error("graph %s is not being stored: %s", name, reason)
        self._note_failures()
        return position

    async def _remove_leftovers(self) -> None:
        arguments = self._removal_database, self._prefix, self._store.plans, self._partition
        while True:
            try:
                await asyncio.get_running_loop().run_in_executor(self._remover, remove_leftovers, *arguments)
            except Exception as error:
                await asyncio.sleep(self._removal_retries.failed(error, None))
            else:
                return self._removal_retries.worked(0)

    async def process(self, records: list[Any], position: int, waiting: int) -> bool:
        await asyncio.to_thread(self._store.process, records, self._position, position)
        self._position = position
        self._note_failures()
        if any(until <= time.monotonic() for until in self._resting_until.values()):
            await self._start_graphs()
        return False

    def _note_failures(self) -> None:
        now, shards = time.monotonic(), self._store.shards
        for name, shard in shards.items():
            if shard.thread.is_alive():
                self._retries[name].worked(now - shard.began_at)
            elif name not in self._resting_until:
                pause_s = self._retries[name].failed(shard.error, now - shard.began_at) if shard.error else 0
                self._resting_until[name] = now + pause_s
        failed = [str(it.error) for it in shards.values() if it.error and is_permanent(it.error)]
        self.serving = len(failed) < len(shards)
        self.failure = next(iter([*self._store.stopped.values(), *failed]), None)

    def problems(self) -> list[Problem]:
        """Also while the agent is opening."""
        failing = [
            (None, self._removal_retries.problem),
            *((None, text) for text in self._removal_database.waits.problems()),
            *((it, self._retries[it].problem) for it in self._store.shards),
        ]
        return self._store.problems() + [Problem(text, name) for name, text in failing if text]

    def graph_activities(self) -> dict[str, str]:
        return {name: text for name, shard in self._store.shards.items() if (text := shard.activity())}

    async def close(self) -> None:
        """Nothing to flush: whoever opens next reads the unwritten commits again, from the cursor."""
        self._store.pause()
        if self._removal:
            self._removal.cancel()
