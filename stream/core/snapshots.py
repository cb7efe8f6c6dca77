"""A shard's snapshot: its rows as changes from nothing, then a trailer with their checksum."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from pathwatch.stream.core.restored_shard import Published
from pathwatch.stream.errors import PathwatchError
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


def load_snapshots(messages: Iterable[Any], shards: dict[str, Published]) -> set[str]:
    """Fold snapshots into the shards, and return the graphs whose snapshot was whole and right."""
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
