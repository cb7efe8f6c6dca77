"""A shard's snapshot: its rows as changes from nothing, then a trailer with their checksum."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from pathwatch.stream.core.restored_shard import RestoredShard
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.formats.messages import Extent, Outgoing
from pathwatch.stream.formats.progress import SnapshotPosition
from pathwatch.stream.formats.records import TRAILER, Record, Stamp, decode_record, stamped


def encode_snapshot(stamp: Stamp, records: Iterable[Record], position: int) -> Iterator[bytes]:
    """`position` is the offset in the changes partition from which later commits follow."""
    checksum = parts = 0
    for record in stamped(stamp, records, closing=False):
        value = record.encode()
        checksum, parts = zlib.crc32(value, checksum), parts + 1
        yield value
    trailer = Record(view="", kind=TRAILER, parts=parts, checksum=checksum, position=position)
    yield from (record.encode() for record in stamped(stamp, [trailer]))


def load_snapshots(messages: Iterable[Any], shards: dict[str, RestoredShard]) -> set[str]:
    """Fold snapshots into the shards, and return the graphs whose snapshot was complete and had the right checksum."""
    checksums = dict.fromkeys(shards, 0)
    whole = set()
    for message in messages:
        graph = (message.key or b"").decode(errors="replace")
        if graph not in checksums:
            continue
        try:
            record = decode_record(message, "snapshots")
            shards[graph].absorb(record)
        except (PathwatchError, ValueError):
            del checksums[graph]
            continue
        if record.kind != TRAILER:
            checksums[graph] = zlib.crc32(message.value, checksums[graph])
        elif record.checksum == checksums.pop(graph):
            shards[graph].stamp = record.stamp
            whole.add(graph)
    return whole


class SnapshotInProgress:
    """A snapshot of a partition's graphs, which is written a piece at a time."""

    def __init__(self, position: SnapshotPosition, records: Iterator[Outgoing]) -> None:
        self.position = position  # its range in the snapshots topic grows with each piece
        self.is_complete = False  # True once earlier transactions have written every record
        self._records = records

    def next_piece(self, budget_bytes: int) -> Iterator[Outgoing]:
        size = 0
        while size < budget_bytes and (record := next(self._records, None)):
            size += len(record.value)
            yield record
        self.is_complete = not size

    def piece_committed(self, piece: Extent) -> None:
        if not self.position.size:
            self.position.start = piece.start
        self.position.stop = piece.stop
        self.position.size += piece.size
