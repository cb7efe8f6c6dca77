"""One run: workers, traffic and faults from a seed, then a drain without faults, then the judge."""

import asyncio
import hashlib
import logging
import random
import traceback
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

from pathwatch.errors import ReopenError, UnavailableError
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.inputs import ticks
from pathwatch.stream.log import copying, plans
from pathwatch.stream.log.progress import all_progress, progress_of
from pathwatch.stream.partition import planning, snapshot_schedule
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.worker import engine_agent, restoring, standby, supervisor, trimming
from tests.simulation.answers import ask_a_copy
from tests.simulation.event_loop import Clock, EventLoop
from tests.simulation.faults import DISTURBANCES, Faults
from tests.simulation.group import Group
from tests.simulation.history import check_history
from tests.simulation.judge import BROKEN_ON_PURPOSE, check_nothing_has_stopped, judge
from tests.simulation.memory_log import MemoryConnection, MemoryLog
from tests.simulation.scenario import LONGEST_WAIT_S, Scenario
from tests.simulation.worker import Worker, put_file_in_force

FAULTS_PER_RUN = 100
DRAIN_S = 300
MOST_WORKERS = 3


class Outcome(NamedTuple):
    faults: Counter  # by kind and step
    situations: Counter
    checked: Counter
    digest: str  # of the trace, and of every record at every offset


class SimulationError(AssertionError):
    def __init__(self, seed, error):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        self.reason = f"{Path(frame.filename).name}, {frame.name}: {repr(error) if error.args else frame.line}"
        super().__init__(
            f"seed {seed} fails in {self.reason}\n"
            f"To replay it: .venv/bin/pytest tests/simulation -k promise --faults 1 --fault-seed {seed}"
        )


def simulate(seed):
    simulation = Simulation(seed)
    try:
        with simulation.patches(), asyncio.Runner(loop_factory=lambda: EventLoop(simulation.clock)) as runner:
            runner.run(simulation.run())
        checked, situations = judge(simulation.log, simulation.answers)
        checked += check_history(simulation.log, simulation.rng)
    except Exception as error:
        print(*simulation.faults.trace, sep="\n")
        raise SimulationError(seed, error) from error
    faults = simulation.faults
    return Outcome(faults.counts, faults.situations + situations, checked, simulation.digest())


class Simulation:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.clock = Clock()
        self.faults = Faults(rng, self.clock)
        self.scenario = Scenario(rng, self.clock)
        partitions = self.scenario.partitions
        self.kafka = KafkaConfig(partitions=partitions, snapshot_after_mb=rng.choice([0.001, 0.01, 0.03]))
        self.log = MemoryLog(partitions, on_commit=self._on_commit, clock=self.clock)
        self.connection = MemoryConnection(self.log.topics)  # takes no time, and has no faults
        self.group = Group(partitions)
        self._workers = []
        self._wanted_workers = rng.choice([1, 2, 2, 3, 3])
        self._standby_share = rng.choice([0, 0.5, 1])
        self.answers = []  # of standbys
        self._files = [self.scenario.configuration()]
        self._broken = (None, 0)  # a graph that fails, and until when
        self._tasks = []
        self._error = None

    @contextmanager
    def patches(self):
        piece_bytes = self.rng.choice([1, 1000, 4000])
        with ExitStack() as stack:
            for owner, name, value in [
                *((module, "time", self.clock) for module in (engine_agent, supervisor, trimming, plans, ticks)),
                (planning, "secrets", SimpleNamespace(token_hex=lambda size: self.rng.randbytes(size).hex())),
                *((it, "gc", SimpleNamespace(collect=lambda: 0)) for it in (restoring, standby)),
                (standby, "POLL_S", self.rng.choice([0.5, 3])),
                (ticks, "POLL_S", self.rng.choice([1, 4])),
                (standby, "LONGEST_RETRY_S", 4),
                (copying, "MOST_TRANSACTIONS", self.rng.choice([2, 200])),
                (snapshot_schedule, "PIECE_BYTES", piece_bytes),
                (snapshot_schedule, "IDLE_PIECE_BYTES", 2 * piece_bytes),
                *((Owner, name, self._breakable(getattr(Owner, name))) for name in ("start", "apply")),
            ]:
                stack.enter_context(patch.object(owner, name, value))
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable()  # pytest would keep every line of a long run
            yield

    def digest(self):
        records = [
            (record, transaction and transaction.outcome)
            for partitions in self.log.topics.values()
            for partition in partitions
            for record, transaction in partition.entries
        ]
        return hashlib.sha256(repr((self.faults.trace, records)).encode()).hexdigest()

    # The course of a run

    async def run(self):
        asyncio.get_running_loop().set_exception_handler(self._on_loop_error)
        try:
            await self._run()
        finally:
            self.faults.enabled = False  # the loop cancels the remaining tasks in no fixed order

    async def _run(self):
        self.spawn(self._replace_workers())
        load = [self.spawn(self._produce()), self.spawn(self._disturb()), self.spawn(self._ask_standbys())]
        await self._until(lambda: self.faults.counts.total() >= FAULTS_PER_RUN, 100_000, "the faults have dried up")
        for task in load:
            task.cancel()
        self.faults.enabled, self._broken = False, (None, 0)
        self.faults.say("the faults end")
        await self._until(self._has_read_all, DRAIN_S, "input is left unread")
        # A graph that has failed waits for a restart, which also shows that the logs can still be restored from.
        for worker in self._living():
            worker.crash()
        await self._until(self._has_recovered, DRAIN_S, "a restart has not caught up")
        await asyncio.sleep(LONGEST_WAIT_S)  # so that all that is due by the wall's clock must have happened
        await self._until(self._has_recovered, DRAIN_S, "the ticks do not end")
        if any(partition.start for partition in self.log.topics["changes"]):
            self.faults.reached("the changes are trimmed")

    async def _until(self, condition, patience_s, complaint):
        deadline = self.clock.now + patience_s
        while not self._error and not condition():
            assert self.clock.now < deadline, complaint
            await asyncio.sleep(1)
        if self._error:
            raise self._error

    def _has_read_all(self):
        return all(
            progress.next_offset == self.connection.end("updates", partition)
            for partition, progress in enumerate(all_progress(self.connection))
        )

    def _has_recovered(self):
        plan, found = plans.read_plan(self.connection), all_progress(self.connection)
        return (
            len(self._open_inboxes()) == self.kafka.partitions
            and not any(transaction.unmarked for transaction in self.log.transactions.values())
            and all(progress.plan == plan.number for progress in found)
            and all(graph.stalled_at is None for progress in found for graph in progress.graphs.values())
            and self._has_read_all()
        )

    def spawn(self, coroutine):
        self._tasks.append(task := asyncio.create_task(coroutine))
        task.add_done_callback(lambda _: task.cancelled() or self.fail(task.exception()))
        return task

    def fail(self, error):
        self._error = self._error or error

    def _on_loop_error(self, _, context):
        """Only those of callbacks. The rest are about unread futures, and come when the garbage collector does."""
        if "handle" in context:
            self.fail(context["exception"])

    # The world around the workers

    def _on_commit(self, transaction):
        def write_one():
            if transaction.unmarked:
                transaction.write_marker(self.rng.randrange(len(transaction.unmarked)))

        delay_s = self.rng.choice([0.01, 0.01, 0.01, 5])
        for _ in transaction.unmarked:
            asyncio.get_running_loop().call_later(self.rng.uniform(0, delay_s), write_one)
        for partition in self.log.topics["state"]:
            if transaction in partition.first_offsets:
                check_nothing_has_stopped(partition.entries[-1][0])

    async def _produce(self):
        while True:
            await asyncio.sleep(self.rng.expovariate(0.8))
            self._send(self.rng.choice([1, 1, 1, 5]), range(self.kafka.partitions))

    def _send(self, count, partitions):
        for _ in range(count):
            self.connection.append("updates", self.rng.choice(partitions), self.scenario.message())

    async def _ask_standbys(self):
        while True:
            await asyncio.sleep(self.rng.expovariate(0.5))
            standbys = [worker.standby for worker in self._living() if worker.standby]
            if followers := [it for standby in standbys for it in standby.agents.values() if it.stamps]:
                self.spawn(ask_a_copy(self, self.rng.choice(followers)))

    def _living(self):
        return [worker for worker in self._workers if worker.is_alive]

    def _open_inboxes(self):
        return [(worker, inbox) for worker in self._living() for inbox in worker.supervisor.inboxes.values()]

    def _start_worker(self, graphs):
        self._workers.append(Worker(self, len(self._workers), graphs, self.rng.random() < self._standby_share))

    async def _replace_workers(self):
        while True:
            for _ in range(self._wanted_workers - len(self._living())):
                is_out_of_date = self.faults.enabled and self.rng.random() < 0.2
                self._start_worker(self.rng.choice(self._files) if is_out_of_date else self._files[-1])
            await asyncio.sleep(self.rng.uniform(0, 3))

    async def _disturb(self):
        while True:
            await asyncio.sleep(self.rng.expovariate(0.12))
            (kind,) = self.rng.choices(list(DISTURBANCES), list(DISTURBANCES.values()))
            if where := getattr(self, kind)():
                self.faults.count(kind, where=f"({where})")

    # The disturbances. Each says what it struck. It returns None if it found nothing, or is counted once it strikes.

    def add_worker(self):
        if len(self._living()) <= MOST_WORKERS:
            self._start_worker(self._files[-1])
            return self._workers[-1]

    def stop_worker(self):
        if running := [worker for worker in self._living() if not worker.is_stopping]:
            (worker := self.rng.choice(running)).is_stopping = True
            return worker

    def crash_all_workers(self):
        for worker in (living := self._living()):
            worker.crash()
        return ", ".join(map(str, living))

    def rebalance_in_place(self):
        self.group.rebalance()
        return ", ".join(map(str, self.group.members))

    def rebalance_and_move(self):
        """As when a worker of the first release leads the group."""
        if len(self.group.members) > 1:
            self.group.deal_next_from = self.rng.randrange(len(self.group.members))
            return self.rebalance_in_place()

    def change_configuration(self):
        """Now and then two workers race to put their files in force."""
        for _ in range(self.rng.choice([1, 1, 2])):
            if len(self._living()) > MOST_WORKERS:
                self.stop_worker()
            self._files.append(self.scenario.configuration())
            self._start_worker(self._files[-1])
        return f"file {len(self._files) - 1}"

    def change_configuration_unannounced(self):
        """As by a worker that dies before it joins, so that no rebalance comes.

        One partition happens to open with the new plan, and has records to forward to those that run the old one.
        """
        self._files.append(self.scenario.configuration())
        put_file_in_force(self.connection, self._files[-1], lambda _: self.rng.random() < 0.5)
        if inboxes := self._open_inboxes():
            worker, inbox = self.rng.choice(inboxes)
            worker.supervisor.fail(inbox, ReopenError())
            self._send(5, [inbox.partition])
        return f"file {len(self._files) - 1}"

    def break_graph(self):
        self._broken = self.rng.choice(self.scenario.graphs), self.clock.now + self.rng.choice([3, 10, 30])

    def _breakable(self, method):
        def breakable(live, *arguments, **options):
            result = method(live, *arguments, **options)  # first, so that the graph is ahead of the log as it fails
            graph, until = self._broken
            if live.stamp.graph == graph and self.clock.now < until:
                self.faults.count("break_graph", where=f"({graph}, shard {live.stamp.shard}, {method.__name__})")
                raise RuntimeError(BROKEN_ON_PURPOSE)
            return result

        return breakable

    def damage_snapshot(self):
        """The last one, and only while the one before is whole. No more than that is promised."""
        partition = self.rng.choice(self.log.topics["snapshots"])
        snapshots = progress_of(self.connection, partition.number).snapshots
        if len(snapshots) == 2 and not any(offset >= snapshots[0].start for offset in partition.damaged):
            self.damage_checkpoint(partition.number)  # or no restore would read the snapshot
            return self._damage(partition, snapshots[1])

    def damage_checkpoint(self, number=None):
        partitions = self.log.topics["checkpoints"]
        partition = self.rng.choice(partitions) if number is None else partitions[number]
        if checkpoint := progress_of(self.connection, partition.number).checkpoint:
            return self._damage(partition, checkpoint)

    def _damage(self, partition, position):
        if records := list(filter(None, map(partition.committed_at, range(position.start, position.stop)))):
            record = self.rng.choice(records)
            partition.damaged[record.offset] = record.value[:-1]
            return f"offset {record.offset} of {partition.topic}[{partition.number}]"

    def time_out_transaction(self):
        if open_ones := [key for key, transaction in self.log.transactions.items() if not transaction.outcome]:
            self.log.fence(partition := self.rng.choice(open_ones))
            return f"partition {partition}"

    def fail_fetch(self):
        if inboxes := self._open_inboxes():
            worker, inbox = self.rng.choice(inboxes)
            worker.supervisor.fail(inbox, UnavailableError("the fetch has failed"))
            return f"partition {inbox.partition}, {worker}"

    def renew_producer(self):
        if living := self._living():
            self.rng.choice(living).log.renewal_is_due = True
