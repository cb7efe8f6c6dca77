"""One contract for Kafka and for the simulation's log in memory, so that the simulation is known to be faithful."""

import asyncio
import functools
from contextlib import asynccontextmanager

import pytest

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka import log as kafka_log
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topics import ensure_topics
from pathwatch.stream.records.messages import Extent, Outgoing
from tests.pipeline.deployment import until
from tests.simulation.memory_log import MemoryLog


class Subject:
    """A log of two partitions, a connection to it, and the producers to stop."""

    def __init__(self, log, connection, write_markers):
        self.log, self.connection, self._write_markers = log, connection, write_markers
        self._producers = []

    @asynccontextmanager
    async def stopping_producers(self):
        try:
            yield
        finally:
            await asyncio.gather(*(producer.stop() for producer in self._producers))

    async def producer(self, partition=0):
        self._producers.append(self.log.producer(partition))
        await self._producers[-1].start()
        return self._producers[-1]

    def wait_for_end(self, topic, offset, partition=0):
        """A commit is answered before its markers are written."""
        self._write_markers()
        until(lambda: self.connection.end(topic, partition, committed=True) >= offset, timeout_s=20, every_s=0.01)
        assert self.connection.end(topic, partition, committed=True) == offset

    def ends(self, topic, partition=0):
        return self.connection.end(topic, partition, committed=True), self.connection.end(topic, partition)

    def readable(self, topic, partition=0):
        start, stop = self.connection.start(topic, partition), self.connection.end(topic, partition, committed=True)
        return {record.offset: record.value for record in self.connection.read(topic, partition, start, stop)}


@pytest.fixture
def memory():
    committed = []  # their markers come as late as they can

    def write_markers():
        for transaction in committed:
            transaction.write_markers()

    log = MemoryLog(2, on_commit=committed.append)
    with log.connect() as connection:
        yield Subject(log, connection, write_markers)


@pytest.fixture
def kafka(deployment):
    config = load_config(deployment.configure("[graphs.g]", store=False, partitions=2, history_hours=0)).kafka
    log = kafka_log.KafkaLog(config)
    with log.connect() as connection:
        ensure_topics(connection)
        yield Subject(log, connection, lambda: None)


def changes(*values):
    return [Outgoing("changes", 0, b"key", value) for value in values]


async def write(producer, records):
    await producer.begin()
    return await producer.write(records, 0)


async def commit(producer, records):
    extents = await write(producer, records)
    await producer.commit()
    return extents


def synchronous(test):
    @functools.wraps(test)
    def run(self, subject, **fixtures):
        async def play():
            # A write that fails leaves the futures of its other sends unread, which asyncio would print.
            asyncio.get_running_loop().set_exception_handler(lambda *_: None)
            async with subject.stopping_producers():
                await test(self, subject, **fixtures)

        asyncio.run(play())

    return run


class Contract:
    def test_topics_and_records_outside_transactions(self, subject):
        connection = subject.connection
        found = connection.describe("config", "changes", "missing")
        assert {name: count for name, (_, count) in found.items()} == {"config": 1, "changes": 2}
        assert found["config"][0] != found["changes"][0]
        assert connection.partitions("updates") == range(2)
        with pytest.raises(PathwatchError, match="there is no topic"):
            connection.partitions("missing")
        assert (connection.start("config", 0), subject.ends("config")) == (0, (0, 0))
        for value in (b"a", b"b", b"c"):
            connection.append("config", 0, value)
        assert subject.ends("config") == (3, 3)
        (record,) = connection.read("config", 0, 1, 2)
        assert (record.topic, record.offset, record.key, record.value) == (connection.topic("config"), 1, None, b"b")
        assert list(connection.read("config", 0, 2, 2)) == []

    @synchronous
    async def test_a_commit_shows_its_records_and_a_marker_takes_an_offset(self, subject):
        producer = await subject.producer()
        extents = await write(producer, [*changes(b"a", b"bb"), Outgoing("state", 0, b"k", b"ccc", [("name", b"v")])])
        assert extents == {"changes": Extent(0, 2, 3), "state": Extent(0, 1, 3)}
        assert (subject.ends("changes"), subject.ends("state")) == ((0, 2), (0, 1))
        await producer.commit()
        assert await commit(producer, changes(b"d")) == {"changes": Extent(3, 4, 1)}
        subject.wait_for_end("changes", 5)
        assert subject.readable("changes") == {0: b"a", 1: b"bb", 3: b"d"}
        assert subject.ends("state") == (2, 2)  # the second transaction did not write there
        (record,) = subject.connection.read("state", 0, 0, 2)
        assert (record.key, record.value, list(record.headers)) == (b"k", b"ccc", [("name", b"v")])

    @synchronous
    async def test_a_new_producer_aborts_the_open_transaction_and_fences_its_commit(self, subject):
        old = await subject.producer()
        await write(old, changes(b"a", b"b"))
        new = await subject.producer()
        assert (subject.ends("changes"), subject.readable("changes")) == ((3, 3), {})
        with pytest.raises(UnavailableError):
            await old.commit()
        await commit(new, changes(b"c"))
        subject.wait_for_end("changes", 5)
        assert subject.readable("changes") == {3: b"c"}

    @synchronous
    @pytest.mark.parametrize("in_transaction", [False, True])
    async def test_a_fenced_producer_writes_nothing(self, subject, in_transaction):
        old = await subject.producer()
        await (write(old, changes(b"a")) if in_transaction else old.begin())
        await subject.producer()
        ends = subject.ends("changes")
        with pytest.raises(UnavailableError):
            await old.write(changes(b"b"), 0)
        assert subject.ends("changes") == ends

    @synchronous
    async def test_a_new_producer_completes_a_commit_that_is_under_way(self, subject):
        await commit(await subject.producer(), [*changes(b"a"), Outgoing("state", 0, None, b"b")])
        await subject.producer()
        assert (subject.readable("changes"), subject.readable("state")) == ({0: b"a"}, {0: b"b"})
        assert subject.ends("changes") == subject.ends("state") == (2, 2)

    @synchronous
    @pytest.mark.parametrize("patience_s", [0, 0.05])
    async def test_a_commit_that_was_given_up_is_settled_whole_by_the_next_producer(self, subject, patience_s):
        old = await subject.producer()
        await write(old, [*changes(b"a"), Outgoing("state", 0, None, b"a")])
        committing = asyncio.create_task(old.commit())
        if patience_s:
            await asyncio.wait([committing], timeout=patience_s)
        committing.cancel()
        await subject.producer()
        assert subject.ends("changes") == subject.ends("state") == (2, 2)
        assert subject.readable("changes") == subject.readable("state")

    @synchronous
    async def test_a_write_that_landed_in_part_stays_open_until_the_next_producer(self, subject):
        def failing():
            yield from changes(b"a")
            raise ZeroDivisionError

        old = await subject.producer()
        with pytest.raises(ZeroDivisionError):
            await write(old, failing())
        await asyncio.to_thread(until, lambda: subject.ends("changes") == (0, 1), 20)
        await old.stop()
        assert subject.ends("changes") == (0, 1)
        await subject.producer()
        assert (subject.ends("changes"), subject.readable("changes")) == ((2, 2), {})

    @synchronous
    async def test_a_forwarded_record_holds_back_what_others_write_after_it(self, subject, monkeypatch):
        monkeypatch.setattr(kafka_log, "Broker", functools.partial(Broker, timeout_s=2))
        forwarder, other = await subject.producer(0), await subject.producer(1)  # neither fences the other
        subject.connection.append("updates", 1, b"before")
        await write(forwarder, [Outgoing("updates", 1, None, b"forwarded")])
        subject.connection.append("updates", 1, b"after")
        await commit(other, [Outgoing("updates", 1, None, b"committed")])
        await subject.producer(1)  # so that the marker is written
        assert (subject.ends("updates", 1), subject.readable("updates", 1)) == ((1, 5), {0: b"before"})
        with pytest.raises(UnavailableError, match="gives nothing"), subject.log.connect() as connection:
            list(connection.read("updates", 1, 0, 5))
        await forwarder.commit()
        subject.wait_for_end("updates", 6, partition=1)
        assert subject.readable("updates", 1) == {0: b"before", 1: b"forwarded", 2: b"after", 3: b"committed"}

    @synchronous
    async def test_trimming_moves_only_the_start_and_only_forward(self, subject):
        connection, producer = subject.connection, await subject.producer()
        await commit(producer, changes(b"a", b"b"))
        await write(producer, changes(b"c"))
        await commit(await subject.producer(), changes(b"d"))
        subject.wait_for_end("changes", 7)
        for offset in (1, 0):
            connection.trim("changes", 0, offset)
            assert (connection.start("changes", 0), subject.ends("changes")) == (1, (7, 7))
        assert subject.readable("changes") == {1: b"b", 5: b"d"}
        with pytest.raises(UnavailableError, match="was trimmed"), subject.log.connect() as other:
            list(other.read("changes", 0, 0, 7))
        with pytest.raises(PathwatchError), subject.log.connect() as other:
            other.trim("changes", 0, 8)


class TestMemory(Contract):
    @pytest.fixture
    def subject(self, memory):
        return memory


class TestKafka(Contract):
    @pytest.fixture
    def subject(self, kafka):
        return kafka
