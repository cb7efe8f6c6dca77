"""What the commit protocol needs of a log. `kafka/` is the real one, and the tests have one in memory.

A topic is identified by the last part of its name, such as "changes". Offsets rise but have gaps, because transaction
markers and aborted records take offsets too.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

from pathwatch.stream.records.import_mark import ImportMark
from pathwatch.stream.records.messages import Extent, Incoming, Outgoing

SourcePartition = tuple[str, int]  # another system's topic by its full name, and a partition


class Log(Protocol):
    def connect(self) -> AbstractContextManager["Connection"]: ...

    def producer(self, partition: int) -> "Producer":
        """All producers of one input partition share a transactional id, so only the last to start can write."""

    def source_consumer(self) -> "SourceConsumer": ...


class Connection(Protocol):
    """Blocking calls, for one thread at a time. An error that may be transient is an `UnavailableError`."""

    def topic(self, name: str) -> str:
        """The full name, for messages to the user."""

    def describe(self, *names: str) -> dict[str, tuple[str, int]]:
        """The id and the number of partitions of those topics that exist."""

    def describe_source(self, topic: str) -> tuple[str, dict[int, tuple[int, int]]]:
        """Another system's topic: its id, and per partition its first offset and its committed end.

        The id changes if the topic is deleted and made anew. Both are empty if the topic is missing.
        """

    def source_settings(self, topic: str) -> dict[str, str]:
        """Of another system's topic. Empty if we may not read them."""

    def read_source_backwards(self, topic: str, partition: int, stop: int) -> Iterator[Any]:
        """The records of another system's topic before `stop`, the last one first."""

    def import_mark(self, epoch: str) -> ImportMark | None:
        """That of the graph's last import."""

    def partitions(self, name: str) -> range: ...

    def start(self, name: str, partition: int) -> int:
        """The first offset that has not been trimmed."""

    def end(self, name: str, partition: int, committed: bool = False) -> int:
        """The next offset. With `committed`, the last stable offset, which an open transaction holds back."""

    def read(self, name: str, partition: int, start: int, stop: int) -> Iterator[Any]:
        """The committed records in a range, each an `Incoming`."""

    def append(self, name: str, partition: int, value: bytes) -> None:
        """Write one record, outside any transaction."""

    def trim(self, name: str, partition: int, offset: int) -> None:
        """Delete the records before `offset`, except what it takes to give the rows of the last `history_hours`.

        Of the updates it spares those that are within the topic's retention.
        """


class Producer(Protocol):
    """Writes the transactions of one input partition. After any error it must be replaced."""

    async def start(self) -> None:
        """Fence the partition's earlier producers, and settle any transaction that they left open."""

    async def begin(self) -> None: ...

    async def write(self, records: Iterable[Outgoing], next_offset: int) -> dict[str, Extent]:
        """Return each topic's written offsets, once the log has all records. `next_offset` is an input offset."""

    async def commit(self) -> None:
        """If this raises, the transaction may have been committed or not."""

    async def stop(self) -> None:
        """An open transaction stays open until the next producer starts."""

    @property
    def needs_renewal(self) -> bool:
        """True once it has written so much that it should be replaced."""


class Fetched(NamedTuple):
    records: Sequence[Incoming]
    position: int  # the offset after them, and after any transaction markers
    stable_end: int | None  # the first offset of the oldest open transaction, or else `end`
    end: int | None
    fetched_at: int  # in ms


class OffsetsGoneError(Exception):
    def __init__(self, offsets: Mapping[SourcePartition, int]) -> None:
        self.offsets = offsets


class SourceConsumer(Protocol):
    """Reads the committed records of other systems' topics, without a consumer group."""

    async def start(self) -> None: ...

    async def partitions(self, topics: Iterable[str]) -> set[SourcePartition]:
        """Those that exist. It never has a topic created."""

    def assigned(self) -> Collection[SourcePartition]: ...

    def assign(self, offsets: Mapping[SourcePartition, int]) -> None:
        """Read just these partitions, from these offsets."""

    def seek(self, partition: SourcePartition, offset: int) -> None: ...

    async def fetch(self) -> dict[SourcePartition, Fetched]:
        """For each assigned partition, after a short wait for records. It may raise `OffsetsGoneError`."""

    async def stop(self) -> None: ...
