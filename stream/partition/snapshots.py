"""A shard as of one commit, written as a public snapshot or as a private checkpoint, and read back.

Both are a run of records and then a trailer with their checksum.
"""

import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import msgspec

from pathwatch.engines.core.rows import SHAPES
from pathwatch.engines.encoding.columns import ROWS_PER_BLOCK, BlockReader, link_blocks, name_blocks, row_blocks
from pathwatch.errors import PathwatchError
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.checkpoint import VERSION, CheckpointBlock, decode_block, encode_block
from pathwatch.stream.records.commits import (
    CHUNK_ROWS,
    SHARD_EDGES,
    TRAILER,
    Record,
    change_records,
    decode_versioned,
    link_records,
    stamped,
)
from pathwatch.stream.records.messages import Extent, Outgoing
from pathwatch.stream.records.progress import SnapshotPosition
from pathwatch.stream.shard.owner import ShardCopy
from pathwatch.stream.shard.replica import Replica

SNAPSHOTS, CHECKPOINTS = "snapshots", "checkpoints"  # their topics


def encode_copy(topic: str, copy: ShardCopy, private: Iterable[Record], position: int) -> Iterator[bytes]:
    """The values to write, lazily. `private` has the other private records.

    `position` is the offset in the changes partition from which later commits follow.
    """
    checksum = parts = 0
    for value in _snapshot(copy, private) if topic == SNAPSHOTS else _checkpoint(copy, private):
        checksum, parts = zlib.crc32(value, checksum), parts + 1
        yield value
    (trailer,) = stamped(copy.stamp, [Record(view="", kind=TRAILER, parts=parts, checksum=checksum, position=position)])
    yield trailer.encode() if topic == SNAPSHOTS else _as_block(trailer)


def _snapshot(copy: ShardCopy, private: Iterable[Record]) -> Iterator[bytes]:
    kind = SHARD_EDGES if copy.stamp.shard else None
    records = itertools.chain(
        copy.notices,
        (record for part in copy.edges.parts(CHUNK_ROWS) for record in change_records(EDGES, part, kind)),
        link_records(copy.links),
        private,
        *(change_records(name, rows) for name, rows in copy.views.items()),
    )
    return map(Record.encode, stamped(copy.stamp, records, closing=False))


def _checkpoint(copy: ShardCopy, private: Iterable[Record]) -> Iterator[bytes]:
    yield from map(_as_block, stamped(copy.stamp, itertools.chain(copy.notices, private), closing=False))
    blocks = itertools.chain(
        (CheckpointBlock(VERSION, "names", it) for it in name_blocks(copy.edges.names)),
        (CheckpointBlock(VERSION, "edges", it) for part in copy.edges.parts(ROWS_PER_BLOCK) for it in row_blocks(part)),
        (CheckpointBlock(VERSION, "links", it) for it in link_blocks(copy.links)),
        (
            CheckpointBlock(VERSION, "rows", it, name, rows.shape.name)
            for name, rows in copy.views.items()
            for it in row_blocks(rows)
        ),
    )
    yield from map(encode_block, blocks)


def _as_block(record: Record) -> bytes:
    return encode_block(CheckpointBlock(VERSION, "record", {"json": record.encode()}))


def load_copies(topic: str, messages: Iterable[Any], shards: dict[str, Replica]) -> set[str]:
    """Fold snapshots or checkpoints into the shards, and return the graphs whose copy was whole."""
    checksums = dict.fromkeys(shards, 0)
    unpack: dict[str, Callable[[bytes], bytes | None]] = {
        name: _CheckpointReader(shard).read if topic == CHECKPOINTS else bytes for name, shard in shards.items()
    }
    whole = set()
    for message in messages:
        graph = (message.key or b"").decode(errors="replace")
        if graph not in checksums:
            continue
        try:
            json = unpack[graph](message.value or b"")
            if record := None if json is None else decode_versioned(json, Record, f"a record of the {topic}"):
                shards[graph].absorb(record)
        except (PathwatchError, ValueError, KeyError, msgspec.MsgspecError):
            del checksums[graph]
            continue
        if record is None or record.kind != TRAILER:
            checksums[graph] = zlib.crc32(message.value, checksums[graph])
        elif record.checksum == checksums.pop(graph) and record.epoch == shards[graph].stamp.epoch:
            shards[graph].stamp = record.stamp
            whole.add(graph)
    return whole


class _CheckpointReader:
    def __init__(self, shard: Replica) -> None:
        self._shard, self._blocks = shard, BlockReader(shard.graph)

    def read(self, value: bytes) -> bytes | None:
        """Fold a block of columns into the shard, or return the JSON of the record that the block holds."""
        block = decode_block(value)
        match block.kind:
            case "record":
                return block.columns["json"]
            case "names":
                self._blocks.read_names(block.columns)
            case "edges":
                self._blocks.read_edges(block.columns)
            case "links":
                self._blocks.read_links(block.columns)
            case "rows":
                self._blocks.read_rows(block.columns, self._shard.table(block.view, SHAPES[block.shape]))
        return None


class CopyInProgress:
    """A snapshot or a checkpoint of a partition's graphs, which is written a piece at a time."""

    def __init__(self, position: SnapshotPosition, records: Iterator[Outgoing]) -> None:
        self.position = position  # its range in its topic grows with each piece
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
