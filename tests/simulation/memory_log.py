"""`stream/log/interface.py` in memory, with Kafka's transactions. `test_log_interface.py` holds both to one contract.

As in Kafka, a commit has two parts. The coordinator decides it, and answers. Only then does it write a marker to each
partition, and until its marker a partition's readers are held back.
"""

import time
from collections import Counter
from contextlib import nullcontext
from typing import NamedTuple

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.settings import TOPICS
from pathwatch.stream.records.messages import Extent


class Stored(NamedTuple):
    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    headers: list
    timestamp: int


class Transaction:
    def __init__(self):
        self.outcome = None  # then "committed" or "aborted"
        self.unmarked = []  # the partitions that it wrote to, and that have no marker yet

    def write_marker(self, index=0):
        partition = self.unmarked.pop(index)
        partition.entries.append((None, self))
        del partition.first_offsets[self]

    def write_markers(self):
        while self.unmarked:
            self.write_marker()


class Partition:
    def __init__(self, topic, number, clock):
        self.topic, self.number, self._clock = topic, number, clock
        self.entries = []  # by offset, a record (None for a marker) and its transaction; trimming removes none
        self.start = 0
        self.first_offsets = {}  # of the transactions that have no marker here yet
        self.damaged = {}  # by offset, the value that readers get instead

    def append(self, key, value, headers=None, transaction=None, timestamp=None):
        offset = len(self.entries)
        if transaction and transaction not in self.first_offsets:
            self.first_offsets[transaction] = offset
            transaction.unmarked.append(self)
        timestamp = timestamp or int(1000 * self._clock.time())
        record = Stored(self.topic, self.number, offset, key, value, headers or [], timestamp)
        self.entries.append((record, transaction))
        return offset

    def stable_end(self):
        return max(self.start, min(self.first_offsets.values(), default=len(self.entries)))

    def committed_at(self, offset):
        record, transaction = self.entries[offset]
        return record if transaction is None or transaction.outcome == "committed" else None


class MemoryLog:
    def __init__(self, partitions, on_commit=Transaction.write_markers, clock=time):
        """`on_commit` gets each transaction that is committed, and may write its markers later."""
        self.topics = {
            name: [
                Partition(f"memory.{name}", number, clock) for number in range(1 if name == "config" else partitions)
            ]
            for name in TOPICS
        }
        self.on_commit = on_commit
        # Both by transactional id, which is the number of the input partition.
        self.epochs = Counter()
        self.transactions = {}  # the latest

    def connect(self):
        return nullcontext(MemoryConnection(self.topics))

    def producer(self, partition):
        return MemoryProducer(self, partition)

    def fence(self, transactional_id):
        """What the coordinator does for a new producer, and for a transaction that has timed out."""
        self.epochs[transactional_id] += 1
        if transaction := self.transactions.pop(transactional_id, None):
            transaction.outcome = transaction.outcome or "aborted"
            transaction.write_markers()
        return self.epochs[transactional_id]

    def history(self, name):
        """All that was ever committed to a topic, as it was before any trimming or damage."""
        return [
            record
            for partition in self.topics[name]
            for offset in range(partition.stable_end())
            if (record := partition.committed_at(offset))
        ]


class FencedError(UnavailableError):
    pass


class MemoryConnection:
    def __init__(self, topics):
        self._topics = topics

    def topic(self, name):
        return f"memory.{name}"

    def describe(self, *names):
        return {name: (f"id of {name}", len(self._topics[name])) for name in names if name in self._topics}

    def describe_source(self, topic):
        return "", {}

    def partitions(self, name):
        if name not in self._topics:
            raise PathwatchError(f"there is no topic {self.topic(name)}")
        return range(len(self._topics[name]))

    def start(self, name, partition):
        return self._topics[name][partition].start

    def end(self, name, partition, committed=False):
        found = self._topics[name][partition]
        return found.stable_end() if committed else len(found.entries)

    def read(self, name, partition, start, stop):
        found = self._topics[name][partition]
        for offset in range(start, stop):
            if offset < found.start:
                raise UnavailableError(f"{found.topic}[{partition}] was trimmed while it was being read")
            if offset >= found.stable_end():  # a reader of Kafka waits a while first
                raise UnavailableError(f"the log gives nothing of {found.topic}[{partition}] from offset {offset}")
            if record := found.committed_at(offset):
                yield record._replace(value=found.damaged[offset]) if offset in found.damaged else record

    def append(self, name, partition, value):
        self._topics[name][partition].append(None, value)

    def trim(self, name, partition, offset):
        """As with `history_hours = 0`."""
        found = self._topics[name][partition]
        if offset > len(found.entries):
            raise PathwatchError(f"{found.topic}[{partition}] ends before offset {offset}")
        found.start = max(found.start, offset)


class MemoryProducer:
    needs_renewal = False

    def __init__(self, log, transactional_id):
        self._log, self._id = log, transactional_id
        self._epoch = self._transaction = None

    async def start(self):
        self._epoch = self._log.fence(self._id)

    async def begin(self):
        """The coordinator hears of a transaction only with its first write, so a fenced producer gets this far."""
        assert self._epoch is not None, "the producer has not started"
        assert self._transaction is None, "a transaction is open"
        self._transaction = Transaction()

    async def write(self, records, next_offset):
        self._check_epoch()
        earlier = self._log.transactions.get(self._id)
        if earlier and earlier is not self._transaction:
            earlier.write_markers()  # the coordinator makes the next transaction wait for them
        self._log.transactions[self._id] = self._transaction
        extents = {}
        for topic, partition, key, value, headers, timestamp in records:
            offset = self._log.topics[topic][partition].append(key, value, headers, self._transaction, timestamp)
            extent = extents.setdefault(topic, Extent(offset, offset))
            extent.stop, extent.size = offset + 1, extent.size + len(value)
        return extents

    async def commit(self):
        self._check_epoch()
        transaction, self._transaction = self._transaction, None
        transaction.outcome = "committed"
        self._log.on_commit(transaction)

    async def stop(self):
        """It tells the coordinator nothing."""

    def _check_epoch(self):
        assert self._transaction is not None, "no transaction is open"
        if self._epoch != self._log.epochs[self._id]:
            raise FencedError
