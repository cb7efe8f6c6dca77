"""The log as one worker sees it: every call takes time, and a fault may strike before it, within it or after it."""

import asyncio
from contextlib import contextmanager, suppress

from pathwatch.errors import UnavailableError
from tests.simulation.event_loop import block_on
from tests.simulation.memory_log import FencedError


class FaultyLog:
    def __init__(self, simulation, worker):
        self.memory, self.faults, self.rng = simulation.log, simulation.faults, simulation.rng
        self.spawn, self.worker = simulation.spawn, worker
        self.renewal_is_due = False

    @contextmanager
    def connect(self):
        self.blocking_step("before connect", "")
        with self.memory.connect() as connection:
            self.blocking_step("after connect", "")
            yield FaultyConnection(connection, self)

    def producer(self, partition):
        return FaultyProducer(self, partition)

    async def step(self, step, where):
        """Let others run, and maybe strike. A fault that only the caller can carry out is returned."""
        if self.rng.random() < 0.4:
            await asyncio.sleep(self.rng.expovariate(1 if self.rng.random() < 0.01 else 200))
        await self.worker.until_awake()
        if kind := self.faults.draw(step):
            self.faults.count(kind, step, f"{where} in {self.worker}")
            if kind == "error":
                raise TimeoutError if "producer" in step else UnavailableError("the log does not answer")
            if kind == "crash":
                self.worker.crash()
            if kind == "freeze":
                self.worker.freeze(self.rng.choice([1, 8, 15, 40]))  # within its session, or beyond it
            await self.worker.until_awake()
        return kind

    def blocking_step(self, step, where):
        block_on(self.step(step, where))


def _with_steps(call):
    def method(self, name, *arguments, **options):
        self._log.blocking_step(f"before {call}", name)
        result = getattr(self._connection, call)(name, *arguments, **options)
        self._log.blocking_step(f"after {call}", name)
        return result

    return method


class FaultyConnection:
    def __init__(self, connection, log):
        self._connection, self._log = connection, log
        self.topic, self.partitions = connection.topic, connection.partitions

    describe, start, end, append, trim = map(_with_steps, ["describe", "start", "end", "append", "trim"])

    def read(self, name, partition, start, stop):
        self._log.blocking_step("before read", name)
        for record in self._connection.read(name, partition, start, stop):
            yield record
            self._log.blocking_step("within read", name)
        self._log.blocking_step("after read", name)


class FaultyProducer:
    def __init__(self, log, partition):
        self._log, self._partition = log, partition
        self._producer = log.memory.producer(partition)

    def _step(self, step):
        return self._log.step(step, f"of partition {self._partition}")

    def _reached(self, situation):
        self._log.faults.reached(situation, f"(partition {self._partition}, {self._log.worker})")

    async def start(self):
        await self._step("before producer.start")
        if (left := self._log.memory.transactions.get(self._partition)) and left.unmarked:
            self._reached(
                "a new producer completes a commit" if left.outcome else "a new producer aborts a transaction"
            )
        if self._log.worker.was_replaced_at(self._partition):
            self._reached("a zombie fences the owner")
        await self._producer.start()
        await self._step("after producer.start")

    async def begin(self):
        await self._step("before producer.begin")
        await self._producer.begin()
        await self._step("after producer.begin")

    async def write(self, records, next_offset):
        await self._step("before producer.write")
        extents = {}
        for index, record in enumerate(self._as_they_land(records)):
            if index:
                await self._step("within producer.write")
            for topic, extent in (await self._producer.write([record], next_offset)).items():
                if (whole := extents.setdefault(topic, extent)) is not extent:
                    whole.stop, whole.size = extent.stop, whole.size + extent.size
        await self._step("after producer.write")
        return extents

    def _as_they_land(self, records):
        """Order holds only within a partition, so the progress record may land before the changes do."""
        queues = {}
        for record in records:
            queues.setdefault((record.topic, record.partition), []).append(record)
        turns = [queue for queue in queues.values() for _ in queue]
        self._log.rng.shuffle(turns)
        return [queue.pop(0) for queue in turns]

    async def commit(self):
        if await self._step("before producer.commit") == "late commit":
            self._log.spawn(self._commit_after(self._log.rng.uniform(0, 5)))
            raise TimeoutError
        await self._producer.commit()
        await self._step("after producer.commit")

    async def _commit_after(self, delay_s):
        await asyncio.sleep(delay_s)
        situation = "a late commit is fenced"
        with suppress(FencedError):
            await self._producer.commit()
            situation = "a late commit succeeds"
        self._reached(situation)

    async def stop(self):
        await self._step("before producer.stop")
        await self._producer.stop()
        await self._step("after producer.stop")

    @property
    def needs_renewal(self):
        is_due, self._log.renewal_is_due = self._log.renewal_is_due, False
        if is_due:
            self._log.faults.count("renew_producer", where=f"in {self._log.worker}")
        return is_due
