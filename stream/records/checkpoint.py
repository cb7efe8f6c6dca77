"""The private format of the checkpoints topic. A record is one block, as MessagePack within a Zstandard frame.

A checkpoint holds what a snapshot does, and is several times as quick to write and to read. It is never the only copy
of anything, so a reader passes over one that is damaged or of a later version.
"""

from typing import Literal

import msgspec
import zstandard
from msgspec import Struct

VERSION = 1
MAX_BLOCK_BYTES = 64 * 2**20  # far above any that is written


class CheckpointBlock(Struct, omit_defaults=True):
    """`engines/encoding/columns.pyx` defines the columns. A "record" has one, `json`, with a record of a snapshot."""

    version: int
    kind: Literal["names", "edges", "links", "rows", "record"]
    columns: dict[str, bytes]
    view: str = ""  # of "rows"
    shape: str = ""


def encode_block(block: CheckpointBlock) -> bytes:
    return zstandard.compress(msgspec.msgpack.encode(block), level=1)


def decode_block(value: bytes) -> CheckpointBlock:
    """Raises a `ValueError` unless it is a block that this release can read."""
    try:
        if not 0 < zstandard.frame_content_size(value) <= MAX_BLOCK_BYTES:
            raise ValueError("it has an impossible size")
        block = msgspec.msgpack.decode(zstandard.decompress(value), type=CheckpointBlock)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from None
    if block.version > VERSION:
        raise ValueError(f"it has the format {block.version}")
    return block
