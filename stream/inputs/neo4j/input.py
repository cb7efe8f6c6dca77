"""Follows the writes to one graph in Neo4j, for the engine agent of that graph's home partition.

1. Install the trigger, and probe until it reacts to a write. Every later write is noted in the outbox.
2. Unless the progress record says that it was done in this period of the trigger and with these settings, import
   what Neo4j has.
3. Read outbox entries, and then the present state of what they name.
4. Forward that state to the input, in the partition's fenced transaction. A worker that froze after step 3 and has
   lost the partition cannot commit its old weights.
5. Delete the entries. After a crash before this step they are read again, which does no harm.

An error from Neo4j leads back to step 1, and does not disturb the engines.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import msgspec

from pathwatch.errors import PathwatchError
from pathwatch.errors.retries import Retries
from pathwatch.errors.waits import Waits
from pathwatch.storage import indexes
from pathwatch.storage.database import Database
from pathwatch.storage.trigger import Trigger, committing_transactions
from pathwatch.stream.inputs.interface import Context, Input
from pathwatch.stream.inputs.neo4j.importing import Imported
from pathwatch.stream.inputs.neo4j.outbox_reader import OutboxReader
from pathwatch.stream.inputs.neo4j.status import following_problems
from pathwatch.stream.records.messages import Outgoing
from pathwatch.stream.records.progress import FollowProgress, ShardProgress
from pathwatch.stream.store.store_access import connect, nodes_of

log = logging.getLogger(__name__)

T = TypeVar("T")

BUSY_POLL_S, IDLE_POLL_S, IDLE_AFTER_S = 0.015, 0.1, 10
CHECK_TRIGGER_EVERY_S = 3
TRIGGER_LOADING = "APOC to load its trigger, which takes up to apoc.trigger.refresh"


class _ForwardingError(Exception):
    """Forwarding has failed, which is for the engine agent to handle."""


class Neo4jInput(Input):
    def __init__(self, context: Context, graph: str) -> None:
        super().__init__(context, graph)
        self._neo4j, self._config = context.neo4j, self.placement.config
        self._thread = ThreadPoolExecutor(1)  # the import's stream stays open between calls
        self._committed = FollowProgress()
        self._reader: OutboxReader | None = None
        self._is_installing = False
        self._retries = Retries("Neo4j follower", context.partition, lambda: False)
        self._waits = Waits(f"the Neo4j follower of graph {graph}")
        self.read_until = -math.inf

    def problems(self) -> list[str]:
        return [*filter(None, [self._retries.problem]), *self._waits.problems()]

    def activity(self) -> str | None:
        if self._is_installing:
            return f"waiting for {TRIGGER_LOADING}"
        if importing := self._reader and self._reader.importing:
            share = min(1, importing.done / max(1, importing.total))
            return f"being imported from Neo4j: {share:.0%} of {importing.total:,} relationships"
        return None

    async def run(self, progress: ShardProgress) -> None:
        following = progress.following or FollowProgress()
        if not following.is_for(config := self._config):
            # Committed before Neo4j is asked: links may expire while it is down, and the window may then grow again.
            following = msgspec.structs.replace(following, imported_in="", timing=config.timing, host=config.neo4j)
            await self._forward([], following)
        self._committed = following
        while True:
            began = time.monotonic()
            try:
                if self._neo4j is None:
                    raise PathwatchError("this worker's configuration has no [neo4j] table")
                database = (await self._call(connect, self._neo4j)).watched_by(self._waits)
                try:
                    await self._follow(database)
                finally:
                    self._reader, self._is_installing = None, False
                    self._thread.submit(database.close)
            except _ForwardingError as error:
                raise error.__cause__ or error from None
            except Exception as error:
                await asyncio.sleep(self._retries.failed(error, min(1, time.monotonic() - began)))

    async def _follow(self, database: Database) -> None:
        """Returns when the trigger's period has ended."""
        trigger = Trigger(database, self.context.prefix, self.graph)
        await self._call(indexes.create, database, nodes_of(self._config).indexes())
        with self._waits.waiting_for(TRIGGER_LOADING):
            while (period := await self._install(trigger)) is None:
                await asyncio.sleep(1)
        if period != self._committed.imported_in:
            await self._outwait_commits(database)
        reader = self._reader = OutboxReader(database, trigger.outbox, self.graph, self._config, self._committed)
        began = checked_at = busy_at = time.monotonic()
        while True:
            if reader.progress.imported_in != period and not reader.importing:
                log.info("importing graph %s from Neo4j: comparing all its relationships", self.graph)
                await self._call(reader.start_import, period, await self._imported())
            read_at = time.time()
            messages, progress, entries = await self._call(reader.next_round)
            if messages or entries.nodes or entries.lost or progress != self._committed:
                try:
                    await self._forward(messages, progress)
                except Exception as error:
                    raise _ForwardingError from error
                self._note(progress)
            if entries.names:
                await self._call(trigger.outbox.acknowledge, entries, self._config.shards)
                busy_at = time.monotonic()
            if progress.imported_in == period and entries.are_all:
                self.read_until = read_at
            if not (entries.names or reader.importing):
                await asyncio.sleep(BUSY_POLL_S if time.monotonic() - busy_at < IDLE_AFTER_S else IDLE_POLL_S)
            if time.monotonic() - checked_at > CHECK_TRIGGER_EVERY_S:
                if await self._call(trigger.period) != period:
                    return
                checked_at = time.monotonic()
                self._retries.worked(checked_at - began)

    async def _forward(self, messages: list[bytes], following: FollowProgress) -> None:
        def submission(progress: ShardProgress, _: object) -> list[Outgoing]:
            progress.following = following
            return [Outgoing("updates", self.context.partition, self.graph.encode(), it) for it in messages]

        await self.context.engine.submit(self.graph, submission)

    async def _imported(self) -> Imported:
        """The graph's links, once all that has been forwarded is applied."""

        def updates_end() -> int:
            with self.context.log.connect() as connection:
                return connection.end("updates", self.context.partition)

        engine, end = self.context.engine, await asyncio.to_thread(updates_end)
        while not (found := await engine.inspect(self.graph, lambda it: (it.edges.link_rows(), it.graph.clock), end)):
            await asyncio.sleep(0.05)
        return await self._call(Imported.of, *found)

    async def _install(self, trigger: Trigger) -> str | None:
        """The trigger's period, once it reacts to writes. None if someone else has replaced the trigger."""
        host = self._config.neo4j
        assert host is not None
        properties, settings = [it for it in (host.weight, host.time) if it], msgspec.json.encode(host).decode()
        nodes, views = nodes_of(self._config), sorted(self._config.stored_shapes())
        installation = await self._call(trigger.install, nodes, host.type, properties, views, settings)
        self._is_installing = True
        while (period := await self._call(trigger.period)) and period.startswith(installation):
            if await self._call(trigger.is_running, installation):
                self._is_installing = False
                return period
            await asyncio.sleep(0.25)
        return None

    async def _outwait_commits(self, database: Database) -> None:
        """An import must see the transactions that were committing before the trigger ran."""
        earlier = await self._call(committing_transactions, database)
        what = "transactions that began before its trigger ran to end; `SHOW TRANSACTIONS` lists them as not running"
        with self._waits.waiting_for(what):
            while earlier:
                await asyncio.sleep(0.05)
                earlier &= await self._call(committing_transactions, database)

    def _note(self, progress: FollowProgress) -> None:
        """Log what is new in the progress that has just been committed."""
        before, now = (following_problems(self._config, it) for it in (self._committed, progress))
        for problem in (it for it in now if it not in before):
            log.warning("graph %s: %s", self.graph, problem)
        if progress.imported_in not in ("", self._committed.imported_in):
            log.info("graph %s is imported, and follows Neo4j", self.graph)
        self._committed = progress

    async def _call(self, work: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)
