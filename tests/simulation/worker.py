"""A worker process: the real `Supervisor`, `EngineAgent` and `Standby`, with stand-ins for Faust's part."""

import asyncio
import functools
from contextlib import contextmanager, suppress

import msgspec

from pathwatch.errors import DataLostError, ReopenError, UnavailableError
from pathwatch.stream.config.settings import Config, KafkaConfig
from pathwatch.stream.log.kafka.topics import NEEDED_FOR_RECOVERY
from pathwatch.stream.log.plans import put_in_force, read_plan
from pathwatch.stream.records.claim import Claim
from pathwatch.stream.worker.engine_agent import EngineAgent
from pathwatch.stream.worker.standby import Standby
from pathwatch.stream.worker.supervisor import Supervisor
from tests.simulation.event_loop import Thread
from tests.simulation.faulty_log import FaultyLog
from tests.simulation.group import SESSION_TIMEOUT_S
from tests.simulation.memory_log import FencedError


def put_file_in_force(connection, graphs, is_alone):
    topics = connection.describe(*NEEDED_FOR_RECOVERY)
    config = Config(KafkaConfig(partitions=topics["updates"][1]), graphs=graphs)
    put_in_force(connection, config, lambda: {name: it[0] for name, it in topics.items()}, is_alone, accept_loss=True)


class Worker:
    def __init__(self, simulation, number, graphs, is_standby):
        self._simulation, self._number, self._graphs = simulation, number, graphs
        self._rng, self._group = simulation.rng, simulation.group
        self.log = FaultyLog(simulation, self)
        self.supervisor = Supervisor("engine", functools.partial(WatchedAgent, simulation, self), lambda: False)
        self.standby = WatchedStandby(simulation, self) if is_standby else None
        self._owned, self._generation = (), -1
        self.is_alive, self.is_stopping = True, False
        self._awake = asyncio.Event()
        self._awake.set()
        self._timers = []
        simulation.spawn(self._take_part())
        simulation.spawn(self._fetch())

    def __str__(self):
        return f"worker {self._number}"

    async def until_awake(self):
        while not self._awake.is_set():
            await self._awake.wait()

    def freeze(self, seconds):
        """None of its tasks and threads gets past its next call of the log."""
        self._fall_silent()
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self._wake))

    def _fall_silent(self):
        self._awake.clear()
        self._timers.append(asyncio.get_running_loop().call_later(SESSION_TIMEOUT_S, self._group.remove, self))

    def _wake(self):
        if self.is_alive:
            self._simulation.faults.say(f"{self} wakes")
            self._awake.set()
            while self._timers:
                self._timers.pop().cancel()

    def crash(self):
        """It is frozen for good, so it runs no handler and tells nobody."""
        self.is_alive = False
        self._fall_silent()

    def was_replaced_at(self, partition):
        return self._group.owner(partition) not in (self, None)

    async def _take_part(self):
        while not await asyncio.to_thread(self._put_in_force):
            await asyncio.sleep(1)
        await asyncio.sleep(self._rng.choice([0, 0, 1, 12]))  # meanwhile the others run the plan before
        await self.until_awake()
        while not self.is_stopping:
            if self._group.must_join(self):
                await self.supervisor.revoke(self._grace_s())
                await self.until_awake()
                partitions, generation = await self._group.join(self, self._claim())
                await self.until_awake()
                if self._owned and not partitions and generation > self._generation + 1:
                    self._simulation.faults.reached("an old owner returns, and gets nothing", f"({self})")
                self._owned, self._generation = tuple(partitions), generation
                self._simulation.faults.say(f"{self} is assigned {partitions}")
                self.supervisor.assign(partitions)
            if self.standby:
                self.standby.follow(self._homes() - self.supervisor.assigned().keys())
            # A slow heartbeat gives a zombie the time to open again before it hears that it was replaced.
            await asyncio.sleep(self._rng.choice([0.3, 1, 5]))
            await self.until_awake()
        await self.supervisor.close(self._grace_s())
        await self.until_awake()
        self._group.remove(self)
        self.crash()

    def _homes(self):
        return read_plan(self._simulation.connection).homes()

    def _claim(self):
        homes = tuple(self._homes())
        claim = self.standby.claim(homes) if self.standby else Claim(homes=homes)
        return msgspec.structs.replace(
            claim, owned=self._owned, generation=self._generation, was_expelled=self not in self._group.members
        )

    def _grace_s(self):
        return self._rng.choice([0, 1, 30])

    def _put_in_force(self):
        def is_alone(_):
            return not any(worker.is_alive for worker in self._group.members)

        with suppress(UnavailableError), self.log.connect() as connection:
            put_file_in_force(connection, self._graphs, is_alone)
            return True
        return False

    async def _fetch(self):
        connection = self._simulation.connection
        while True:
            await asyncio.sleep(self._rng.uniform(0, 0.5))
            await self.until_awake()
            for partition, inbox in list(self.supervisor.inboxes.items()):
                if inbox.position < connection.start("updates", partition):  # the next owner has trimmed it
                    self.supervisor.fail(inbox, UnavailableError("the offset is out of range"))
                    continue
                end = connection.end("updates", partition, committed=True)
                stop = max(inbox.position, min(end, inbox.position + self._rng.choice([2, 10, 1000])))
                if inbox.receive(
                    list(connection.read("updates", partition, inbox.position, stop)), stop, max(0, end - stop)
                ):
                    self.supervisor.drain(inbox)


class WatchedStandby(Standby):
    """A follower answers any error by loading its copy anew, which would hide the errors that are bugs."""

    def __init__(self, simulation, worker):
        super().__init__(worker.log, Thread)
        self._simulation, self._where = simulation, f"({worker})"

    def follow(self, partitions):
        new = partitions - self.agents.keys()
        super().follow(partitions)
        for partition in new:
            self._watch(self.agents[partition])

    def _watch(self, follower):
        faults, note_failure, follow, hand_over = (
            self._simulation.faults,
            follower._note_failure,
            follower._follow,
            follower.hand_over,
        )

        def failing(what, error):
            if isinstance(error, DataLostError):
                faults.reached("a copy is loaded anew", self._where)
            elif not isinstance(error, UnavailableError):
                self._simulation.fail(error)
            note_failure(what, error)

        def following(transactions):
            if transactions.plan is not follower._copy.plan:
                faults.reached("a copy follows a change of plan", self._where)
            follow(transactions)

        def handing_over(*arguments):
            if (recovered := hand_over(*arguments)) and any(recovered.warm_views.values()):
                faults.reached("a standby takes over from its copy", self._where)
            return recovered

        follower._note_failure, follower._follow, follower.hand_over = failing, following, handing_over


class WatchedAgent:
    """The supervisor answers any error by opening the agent again, which would hide the errors that are bugs."""

    def __init__(self, simulation, worker, partition):
        self._simulation, self._worker, self._partition = simulation, worker, partition
        follower = worker.standby and worker.standby.release(partition)
        self._agent = EngineAgent(worker.log, simulation.kafka, partition, executor=Thread(), standby=follower)
        self._where = f"(partition {partition}, {worker})"
        self.failure, self.serving, self.batch_bytes = None, False, 0
        self.close = self._agent.close

    async def open(self):
        log = self._simulation.log
        with self._watching():
            position = await self._agent.open()
        if self._partition not in log.transactions:  # it has written nothing since its producer started
            self._simulation.faults.reached("an agent keeps its state", self._where)
        self._simulation.faults.say(f"open at offset {position} {self._where}")
        return position

    async def process(self, records, position, waiting):
        with self._watching():
            return await self._agent.process(records, position, waiting)

    @contextmanager
    def _watching(self):
        faults = self._simulation.faults
        try:
            yield
        except asyncio.CancelledError:
            if faults.enabled:
                faults.reached("a rebalance cancels work", self._where)
            raise
        except FencedError:
            faults.reached("a producer is fenced", self._where)
            raise
        except (TimeoutError, UnavailableError, ReopenError) as error:
            if "configuration" in str(error):
                faults.reached("a forwarded record brings news of a plan", self._where)
            else:
                faults.say(f"{error!r} {self._where}")
            raise
        except Exception as error:
            self._simulation.fail(error)
            raise
