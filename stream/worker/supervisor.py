"""Keeps one agent running for each partition that this worker has been assigned.

Each time an agent is opened it gets a new `Inbox`, which holds its read position and the fetched records. The inbox
grows while the agent is busy, so batches get larger under load. After any error the inbox is discarded, and the agent
is opened again from what it has made durable. So no record is lost or seen twice, whatever was in flight.
"""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

from pathwatch.errors.retries import Retries, is_permanent
from pathwatch.stream.log.open_transactions import OpenTransactions
from pathwatch.stream.records.problems import Problem

INBOX_BYTES = 4 * 2**20  # unless its agent asks for more
RECORD_BYTES = 80  # an inbox takes no more records than it would of this size
TICK_S = 0.5
SETTLE_S = 3  # a rebalance closes every agent, and as a rule they are open again within this time


class Agent(Protocol):
    failure: str | None  # an error that retrying will not fix
    activity: str | None  # how far a restore or a backlog has got
    batch_bytes: int  # how much input it wants at a time while it is behind, or 0
    serving: bool
    epochs: set[str]  # of the graphs in the plan that it opened with
    plan_number: int

    async def open(self) -> int:
        """Get ready, and return the offset to read from."""

    async def process(self, records: list[Any], position: int, waiting: int) -> bool:
        """Process the records up to `position`, and return whether to be called again at once.

        `waiting` is about how many more Kafka has. An idle agent is called periodically with no records.
        """

    async def close(self) -> None: ...

    def problems(self) -> list[Problem]:
        """What is wrong although no call has failed, and is in no progress record. It may be opening."""

    def graph_activities(self) -> dict[str, str]:
        """How far the work on single graphs has got. Each text follows "graph G is"."""


class Inbox:
    def __init__(self, partition: int, position: int) -> None:
        self.partition = partition
        self.position = position
        self.records: list[Any] = []
        self.size_bytes = 0
        self.most_bytes = INBOX_BYTES
        self.waiting = 0
        self.opened_at = time.monotonic()
        self.called_at = 0.0
        self.open_transactions = OpenTransactions()
        self.drain_task: asyncio.Task[None] | None = None

    @property
    def has_room(self) -> bool:
        return max(self.size_bytes, RECORD_BYTES * len(self.records)) < self.most_bytes

    def receive(self, records: list[Any], position: int, waiting: int) -> bool:
        """Add the result of a fetch, and return whether the agent should be called now."""
        moved = position != self.position
        self.records += records
        self.size_bytes += sum([len(record.value or b"") for record in records])
        self.position, self.waiting = position, waiting
        return self.drain_task is None and (moved or time.monotonic() - self.called_at > TICK_S)


A = TypeVar("A", bound=Agent)


class Supervisor(Generic[A]):
    def __init__(self, role: str, new_agent: Callable[[int], A], in_outage: Callable[[], bool]) -> None:
        self.role = role
        self.inboxes: dict[int, Inbox] = {}
        self.changed = asyncio.Event()  # set when an agent has opened, or an inbox has room again
        self._closed = self.has_joined = False
        self.on_assigned: Callable[[], None] = lambda: None
        self._revoked_at = -math.inf
        self._revoking = asyncio.Lock()
        self._new_agent = new_agent
        self._in_outage = in_outage
        self._agents: dict[int, A] = {}
        self._opening: dict[int, asyncio.Task[None]] = {}
        self._draining: dict[int, asyncio.Task[None]] = {}  # the last for each partition, which may outlast its inbox
        self._retries: dict[int, Retries] = {}

    def assign(self, partitions: Iterable[int]) -> None:
        """An agent that keeps its partition over a rebalance keeps its state, in case the log has not moved."""
        if self._closed:
            return
        self.has_joined = True
        self._agents = {at: self._agents.get(at) or self._new_agent(at) for at in partitions}
        self._retries = {at: self._retries.get(at) or Retries(self.role, at, self._in_outage) for at in self._agents}
        for partition in self._agents.keys() - self.inboxes.keys() - self._opening.keys():
            self._opening[partition] = asyncio.create_task(self._open(partition, None))
        self.on_assigned()

    async def revoke(self, grace_s: float) -> None:
        """Let the running batches finish. Fencing makes it safe to abandon those that take too long."""
        async with self._revoking:  # a rebalance may come while we are stopping
            self._revoked_at = time.monotonic() if self.has_joined else self._revoked_at
            self.inboxes, self.has_joined = {}, False
            tasks = [*self._draining.values(), *self._opening.values()]
            self._draining = {}  # a cancelled task holds its batch's state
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

    def open_agents(self) -> dict[int, A]:
        """The agents that are open, by partition."""
        return {partition: self._agents[partition] for partition in self.inboxes}

    def assigned(self) -> dict[int, str | None]:
        """Maps each assigned partition to the failure that has stopped it, or to None."""
        return {at: None if at in self.inboxes else agent.failure for at, agent in self._agents.items()}

    def activities(self) -> dict[tuple[int, str | None], str | None]:
        """By partition and graph. Without a graph it concerns the whole partition."""
        return {
            (partition, graph): text
            for partition, agent in self._agents.items()
            for graph, text in [(None, agent.activity), *agent.graph_activities().items()]
        }

    def problems(self) -> dict[int, list[Problem]]:
        """By partition. One that is opening without trouble is left out, as nothing is known of it yet."""
        found = {}
        for at, agent in self._agents.items():
            inbox = self.inboxes.get(at)
            texts = [self._retries[at].problem, *(inbox.open_transactions.problems() if inbox else ())]
            if (problems := [*map(Problem, filter(None, texts)), *agent.problems()]) or inbox:
                found[at] = problems
        return found

    def is_settling(self, partition: int | None = None) -> bool:
        """Whether a rebalance has just begun, and this partition, or any, may be about to open here."""
        if self._closed or time.monotonic() > self._revoked_at + SETTLE_S:
            return False
        return not self.has_joined or (bool(self._opening) if partition is None else partition in self._opening)

    def unready_reasons(self) -> list[str]:
        """Why this worker is not serving all that it should. Requests wait out a short rebalance."""
        if self.is_settling():
            return []
        if not self.has_joined:
            return ["joining the other workers"]
        return [
            agent.failure or self._retries[partition].problem or f"restoring partition {partition}"
            for partition, agent in self._agents.items()
            if partition not in self.inboxes
        ]

    def reopen_if(self, is_outdated: Callable[[Agent], bool]) -> None:
        for partition, agent in self.open_agents().items():
            if is_outdated(agent):
                self._reopen(self.inboxes[partition], 0)

    def fatal_failure(self) -> str | None:
        """An agent's failure, if no agent is serving or still starting. Otherwise None."""
        if any(agent.serving or (at not in self.inboxes and not agent.failure) for at, agent in self._agents.items()):
            return None
        return next((agent.failure for agent in self._agents.values() if agent.failure), None)

    def drain(self, inbox: Inbox) -> None:
        """Pass the records to the agent until the inbox is empty, in a task so that partitions run independently."""
        if inbox.drain_task is None and self.inboxes.get(inbox.partition) is inbox:
            inbox.drain_task = self._draining[inbox.partition] = asyncio.create_task(self._drain(inbox))

    async def _drain(self, inbox: Inbox) -> None:
        processed_to, again = inbox.position, True
        try:
            while self.inboxes.get(inbox.partition) is inbox and (again or inbox.position != processed_to):
                records, processed_to = inbox.records, inbox.position
                inbox.records, inbox.size_bytes = [], 0
                inbox.most_bytes = max(INBOX_BYTES, self._agents[inbox.partition].batch_bytes)
                self.changed.set()
                again = await self._agents[inbox.partition].process(records, processed_to, inbox.waiting)
                self._retries[inbox.partition].worked(time.monotonic() - inbox.opened_at)
        except Exception as error:
            self.fail(inbox, error)
        finally:
            inbox.drain_task, inbox.called_at = None, time.monotonic()

    def fail(self, inbox: Inbox, error: Exception) -> None:
        if self.inboxes.get(inbox.partition) is inbox:
            self._reopen(inbox, self._report(inbox.partition, error, time.monotonic() - inbox.opened_at))

    def _reopen(self, inbox: Inbox, pause_s: float) -> None:
        del self.inboxes[inbox.partition]
        self._opening[inbox.partition] = asyncio.create_task(self._open(inbox.partition, pause_s, inbox.drain_task))

    async def _open(self, partition: int, pause_s: float | None, after: asyncio.Task[None] | None = None) -> None:
        agent = self._agents[partition]
        if after:
            await asyncio.gather(after, return_exceptions=True)
        while True:
            if pause_s is not None:
                await agent.close()
                await asyncio.sleep(pause_s)
            try:
                self.inboxes[partition] = Inbox(partition, await agent.open())
            except Exception as error:
                pause_s = self._report(partition, error, None)
            else:
                del self._opening[partition]
                self.changed.set()
                return

    def _report(self, partition: int, error: Exception, worked_s: float | None) -> float:
        """Log the problem if it is new, and return the seconds to wait before reopening."""
        if is_permanent(error):
            self._agents[partition].failure, self._agents[partition].serving = str(error), False
        return self._retries[partition].failed(error, worked_s)
