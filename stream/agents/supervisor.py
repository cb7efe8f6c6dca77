"""Keeps one agent running for each partition that this worker has been assigned.

A *lane* is an agent from one opening to the next. It has its own read position and an inbox, which
grows while the agent is busy: that is what makes batches larger under load. Any error ends the lane,
and a new one opens from what the agent has made durable. So no record is lost or seen twice, whatever
was in flight.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from pathwatch.stream.errors import PathwatchError, ReopenError, UnavailableError

log = logging.getLogger(__name__)

INBOX_BYTES = 4 * 2**20
INBOX_RECORDS = 50_000
TICK_S = 0.5
PATIENCE_S = 30  # how long an error may last before it is worth a line, if it looks like a passing one


class Agent(Protocol):
    failure: str | None  # something that will not mend by itself
    serving: bool

    async def open(self) -> int:
        """Get ready, and return the offset to read from."""

    async def process(self, records: list[Any], position: int, more: bool) -> bool:
        """Take the records up to `position`; `more` says that others wait. Now and then there are none.

        Return whether to be called again at once.
        """

    async def close(self) -> None: ...


class Inbox:
    def __init__(self, partition: int, position: int) -> None:
        self.partition = partition
        self.position = position
        self.inbox: list[Any] = []
        self.inbox_bytes = 0
        self.more = False
        self.called_at = 0.0
        self.work: asyncio.Task[None] | None = None

    @property
    def has_room(self) -> bool:
        return self.inbox_bytes < INBOX_BYTES and len(self.inbox) < INBOX_RECORDS

    def receive(self, records: list[Any], position: int, more: bool) -> bool:
        """Take a fetch, and say whether the agent is due to be called."""
        moved = position != self.position
        self.inbox += records
        self.inbox_bytes += sum([len(record.value or b"") for record in records])
        self.position, self.more = position, more
        return self.work is None and (moved or time.monotonic() - self.called_at > TICK_S)


class Supervisor:
    def __init__(self, role: str, new_agent: Callable[[int], Agent], in_outage: Callable[[], bool]) -> None:
        self.role = role
        self.open: dict[int, Inbox] = {}
        self.changed = asyncio.Event()  # a lane has opened, or has room again
        self._closed = self._joined = False
        self._revoking = asyncio.Lock()
        self._new_agent = new_agent
        self._in_outage = in_outage
        self._agents: dict[int, Agent] = {}
        self._opening: dict[int, asyncio.Task[None]] = {}
        self._troubles: dict[int, tuple[float, str | None]] = {}  # since when, and what has been said

    def assign(self, partitions: Iterable[int]) -> None:
        """An agent that keeps its partition over a rebalance keeps its state, in case the log has not moved."""
        if self._closed:
            return
        self._joined = True
        self._agents = {at: self._agents.get(at) or self._new_agent(at) for at in partitions}
        for partition in self._agents.keys() - self.open.keys() - self._opening.keys():
            self._opening[partition] = asyncio.create_task(self._open(partition, None))

    async def revoke(self, grace_s: float) -> None:
        """Let the work in hand finish. Fencing makes it safe to abandon what takes too long."""
        async with self._revoking:  # a rebalance may come while we are stopping
            lanes, self.open, self._joined = self.open, {}, False
            working = [lane.work for lane in lanes.values() if lane.work]
            tasks = [*working, *self._opening.values()]
            for task in self._opening.values():
                task.cancel()
            self._opening = {}
            if tasks:
                await asyncio.wait(tasks, timeout=grace_s)
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            await asyncio.gather(*(agent.close() for agent in self._agents.values()))

    async def close(self, grace_s: float) -> None:
        self._closed = True
        await self.revoke(grace_s)

    def working(self) -> dict[int, Agent]:
        """The agents whose lanes are open."""
        return {partition: self._agents[partition] for partition in self.open}

    def assigned(self) -> dict[int, str | None]:
        """This worker's partitions, each with why it has stopped, if it has."""
        return {at: None if at in self.open else agent.failure for at, agent in self._agents.items()}

    def unready(self) -> list[str]:
        """Why this worker is not serving all that it should."""
        if not self._joined:
            return ["joining the other workers"]
        return [
            agent.failure or f"restoring partition {partition}"
            for partition, agent in self._agents.items()
            if partition not in self.open
        ]

    def hopeless(self) -> str | None:
        """Why this worker has nothing left to serve, if failures are the reason."""
        if any(agent.serving or (at not in self.open and not agent.failure) for at, agent in self._agents.items()):
            return None
        return next((agent.failure for agent in self._agents.values() if agent.failure), None)

    def drain(self, lane: Inbox) -> None:
        """Hand the inbox to the agent until it stays empty, in a task of its own so that no lane waits for another."""
        if lane.work is None and self.open.get(lane.partition) is lane:
            lane.work = asyncio.create_task(self._drain(lane))

    async def _drain(self, lane: Inbox) -> None:
        handed, again = lane.position, True
        try:
            while self.open.get(lane.partition) is lane and (again or lane.position != handed):
                records, handed = lane.inbox, lane.position
                lane.inbox, lane.inbox_bytes = [], 0
                self.changed.set()
                again = await self._agents[lane.partition].process(records, handed, lane.more)
                self._troubles.pop(lane.partition, None)
        except Exception as error:
            self.fail(lane, error)
        finally:
            lane.work, lane.called_at = None, time.monotonic()

    def fail(self, lane: Inbox, error: Exception) -> None:
        if self.open.get(lane.partition) is lane:
            del self.open[lane.partition]
            self._opening[lane.partition] = asyncio.create_task(self._open(lane.partition, error, lane.work))

    async def _open(self, partition: int, error: Exception | None, after: asyncio.Task[None] | None = None) -> None:
        agent = self._agents[partition]
        if after:
            await asyncio.gather(after, return_exceptions=True)
        while True:
            if error is not None:
                await agent.close()
                await asyncio.sleep(self._report(partition, agent, error))
            try:
                self.open[partition] = Inbox(partition, await agent.open())
            except Exception as failure:
                error = failure
            else:
                del self._opening[partition]
                self.changed.set()
                return

    def _report(self, partition: int, agent: Agent, error: Exception) -> float:
        """Say what is wrong, once, and return how long to wait before opening again."""
        log.debug("%s of partition %d opens again", self.role, partition, exc_info=error)
        if isinstance(error, ReopenError):
            return 0.1
        since, said = self._troubles.get(partition, (time.monotonic(), None))
        lasting = isinstance(error, PathwatchError) and not isinstance(error, UnavailableError)
        if self._in_outage() and not lasting:
            since = time.monotonic()
        text = str(error) if isinstance(error, PathwatchError) else repr(error)
        if lasting:
            agent.failure, agent.serving = text, False
        if text != said and (lasting or time.monotonic() - since > PATIENCE_S):
            log.error("the %s of partition %d has stopped: %s", self.role, partition, said := text)
        self._troubles[partition] = since, said
        # A fenced worker may not have heard of the rebalance yet. Opening at once would fence the new owner.
        return 10 if lasting else 2
