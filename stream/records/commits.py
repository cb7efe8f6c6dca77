"""The format of the changes and snapshots topics: a commit is a run of records, the final one marked `last`."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec
from msgspec import UNSET, Raw, Struct, UnsetType

from pathwatch.engines.core.changes import TableChanges
from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.rows import EDGE_ROWS, SHAPES, Shape
from pathwatch.engines.encoding.changes_json import json_arrays, link_arrays
from pathwatch.errors import PathwatchError
from pathwatch.stream.config.settings import EDGES, view_kind

T = TypeVar("T")

VERSION = 1
CHUNK_ROWS = 2000
MAX_CHANGES_BYTES = 256 * 1024  # a quarter of Kafka's default limit for a record

# Record kinds other than the row shapes and "view". Consumers skip them. Each `OpState` adds one more kind.
SHARD_EDGES = "copy"  # the edges of a shard other than 0
LINKS = "links"  # `[id, source, target, weight]`, in order. An empty id is the link without one; a null weight, gone
TIMED_LINKS = "timed_links"  # the same, and a link that is there has its time at the end
ARRIVALS = "arrivals"  # the updates that a single-pass spanner admitted, in order
RULE = "rule"  # an alert rule in force, named by `view`
FIRING = "firing"  # changes to the set of rows for which a rule fires
TIMERS = "timers"  # changes to the rows that wait to fire or to clear
TRAILER = "snapshot"  # ends a snapshot

_DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    ARRIVALS: msgspec.json.Decoder(list[tuple[str, str, float]]),
    FIRING: msgspec.json.Decoder(list[tuple[str | tuple[str, str], bool]]),
    TIMERS: msgspec.json.Decoder(list[tuple[str | tuple[str, str], bool, float | None]]),
}


class Stamp(NamedTuple):
    """Which commit a record belongs to."""

    graph: str
    shard: int
    epoch: str
    commit: int
    offset: int
    time: float | None = None  # the graph's clock, or without one the timestamp of the record at `offset`

    @property
    def moment(self) -> str:
        """A token that changes with every batch, even one that makes no commit. The page long-polls on it."""
        return f"{self.commit}.{self.offset}"


class Record(Struct, kw_only=True):
    version: int = VERSION
    graph: str = ""
    shard: int = 0
    epoch: str = ""
    commit: int = 0
    offset: int = -1
    time: float | UnsetType = UNSET
    view: str
    kind: str
    last: bool = False
    changes: Raw = Raw(b"[]")
    # Only in records of the kind "view":
    state: Literal["added", "changed", "removed", "failed"] | UnsetType = UNSET
    shape: str | UnsetType = UNSET
    options: dict[str, Any] | UnsetType = UNSET
    reason: str | UnsetType | None = UNSET
    # Only in a snapshot's trailer:
    parts: int | UnsetType = UNSET
    checksum: int | UnsetType = UNSET
    position: int | UnsetType = UNSET

    @property
    def stamp(self) -> Stamp:
        return Stamp(
            self.graph, self.shard, self.epoch, self.commit, self.offset, None if self.time is UNSET else self.time
        )

    @property
    def ends_view(self) -> bool:
        """Whether the view has no rows from here on."""
        return self.state in ("removed", "failed")

    @property
    def row_shape(self) -> Shape | None:
        """None unless the record holds changes to a table."""
        return EDGE_ROWS if self.kind == SHARD_EDGES else SHAPES.get(self.kind)

    def rows(self) -> list[Any]:
        if shape := self.row_shape:
            return shape.decode(self.changes)
        rows: list[Any] = _DECODERS[self.kind].decode(self.changes)
        return rows

    def encode(self) -> bytes:
        return msgspec.json.encode(self)


class _Versioned(Struct):
    version: int


def decode_versioned(value: bytes | None, kind: type[T], what: str, version: int = VERSION) -> T:
    """Decode a stored record, unless a later release wrote it in a format that this one cannot know."""
    try:
        try:
            decoded = msgspec.json.decode(value or b"", type=kind)
            found: int = decoded.version  # type: ignore[attr-defined]
        except msgspec.ValidationError:
            if (found := msgspec.json.decode(value or b"", type=_Versioned).version) <= version:
                raise
    except ValueError as error:
        raise PathwatchError(f"{what} was not written by pathwatch: {error}") from None
    if found > version:
        raise PathwatchError(f"{what} has format {found}, and this pathwatch reads up to {version}: upgrade it")
    return decoded


def decode_record(message: Any, topic: str) -> Record:
    """Decode the value of a record from a Kafka client."""
    return decode_versioned(message.value, Record, f"offset {message.offset} of the {topic} topic")


def row_records(view: str, kind: str, rows: list[Any]) -> Iterator[Record]:
    for at in range(0, len(rows), CHUNK_ROWS):
        yield from _split_to_fit(view, kind, rows[at : at + CHUNK_ROWS])


def _split_to_fit(view: str, kind: str, rows: list[Any]) -> Iterator[Record]:
    encoded = msgspec.json.encode(rows)
    if len(encoded) > MAX_CHANGES_BYTES and len(rows) > 1:
        yield from _split_to_fit(view, kind, rows[: len(rows) // 2])
        yield from _split_to_fit(view, kind, rows[len(rows) // 2 :])
    else:
        yield Record(view=view, kind=kind, changes=Raw(encoded))


def change_records(view: str, changes: TableChanges, kind: str | None = None) -> Iterator[Record]:
    """One table's changes, encoded lazily. `kind` defaults to the name of their shape."""
    for encoded in json_arrays(changes, CHUNK_ROWS, MAX_CHANGES_BYTES):
        yield Record(view=view, kind=kind or changes.shape.name, changes=Raw(encoded))


def link_records(links: LinkRows) -> Iterator[Record]:
    for encoded in link_arrays(links, CHUNK_ROWS, MAX_CHANGES_BYTES):
        yield Record(view=EDGES, kind=TIMED_LINKS if links.has_times else LINKS, changes=Raw(encoded))


def stamped(stamp: Stamp, records: Iterable[Record], closing: bool = True) -> Iterator[Record]:
    """Stamp the records as one commit. With `closing`, the final record is marked `last`."""
    held, fields = None, stamp._asdict() | {"time": UNSET if stamp.time is None else stamp.time, "last": False}
    for record in records:
        if held is not None:
            yield held
        held = msgspec.structs.replace(record, **fields)
    if held is not None:
        held.last = closing
        yield held


def view_notice(
    view: str,
    state: Literal["added", "changed", "removed", "failed"],
    options: dict[str, Any],
    reason: str | None = None,
) -> Record:
    shape = view_kind(options["kind"]).shape.name
    return Record(view=view, kind="view", state=state, shape=shape, options=options, reason=reason)
