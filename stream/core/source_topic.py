"""Turns the records of one source topic into what a transaction forwards or rejects, and keeps its progress.

Most records stand alone. Two kinds do not:

A truncation comes in one partition, but concerns all. So it is placed among the other partitions' records by when the
connector emitted each. Older records that are read later are passed over. Newer ones that had been forwarded already
lose their links to the truncation, so their partitions are set back and they are forwarded again.

Under a deferrable primary key, a transaction can give a key to one row before it takes that key from another. The
second change would then hit the first row's link. `NewRows` notices that.
"""

import copy
import itertools
import math
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec

from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.checks import Checker
from pathwatch.stream.formats.forwarding import Place, forwarded, rejection
from pathwatch.stream.formats.messages import Incoming, Outgoing, sent_at
from pathwatch.stream.formats.plan import Plan
from pathwatch.stream.formats.progress import SourceProgress
from pathwatch.stream.formats.sources import Translation, as_message, translate
from pathwatch.stream.formats.times import TimeReader

MAX_REJECTED_KEYS = 100
MAX_NEW_ROWS = 10_000  # how many of a database transaction's last records are remembered, per partition

_SHARED_KEY = (
    "changes another row than the one that its transaction has given this key; "
    "a change stream cannot follow a deferrable primary key, so make it NOT DEFERRABLE"
)
_UNKEYED_ID = "an id that is no primary key has changed, so rows may have shared it; make it one, and update every row"
_OTHER_KEYS = "earlier rows stay as they were read; truncate and reload the table, or give the graph a new name"
_KEYLESS_TRUNCATION = "a truncation cannot find the edges of rows without a key; delete those by their ends"


class Fetch(NamedTuple):
    """What one partition has given."""

    records: Sequence[Incoming]
    position: int  # the offset after them, and after any transaction markers
    caught_up_at: int = 0  # in ms, if that was the partition's end


# Gives a partition's records before an offset, the last one first.
ReadBackwards = Callable[[int, int], Iterator[Incoming]]


class Event(NamedTuple):
    record: Incoming
    translation: Translation
    message: bytes | None = None
    refusal: str | None = None

    @property
    def order(self) -> tuple[int, ...] | None:
        """Its place among the records of all partitions. None if it has none, and can do no harm at any."""
        found, produced_ms = self.translation, self.record.timestamp
        if not self.message or found.op == "tombstone":
            return None
        return found.emitted_ns or produced_ms * 10**6, found.log_position, produced_ms


class NewRows:
    """The rows that one partition's current database transaction has created, by key."""

    def __init__(self) -> None:
        self._transaction: Any = None
        self._rows: OrderedDict[bytes | None, list[Any] | None] = OrderedDict()
        self._refused: bytes | None = None  # the key of the last event, if it was not admitted

    def admits(self, event: Event) -> bool:
        """False if the event is about another row than the one that now has its key."""
        found, key = event.translation, event.record.key
        if found.transaction is not None and found.transaction != self._transaction:
            self._transaction = found.transaction
            self._rows.clear()
        if found.op == "c" and found.transaction is not None and key:
            self._rows[key] = found.after
            if len(self._rows) > MAX_NEW_ROWS:
                self._rows.popitem(last=False)
        elif key in self._rows:
            if found.before not in (None, self._rows[key]) or (found.op == "tombstone" and key == self._refused):
                self._refused = key
                return False
            if found.op == "u":
                self._rows[key] = found.after
            else:
                del self._rows[key]
        self._refused = None
        return True


class SourceTopic:
    def __init__(self, source: SourceConfig, plan: Plan, graph: str, progress: SourceProgress) -> None:
        self._plan, self._graph, self._config = plan, graph, plan.graphs[graph].config
        self.source = source if self._config.weighted else msgspec.structs.replace(source, weight="")
        self.progress = copy.deepcopy(progress)
        self.progress.decodes_names |= not progress.offsets
        read_as = [source.source, source.target, source.weight, source.link, source.reverse_weight]
        if any(progress.offsets.values()) and progress.read_as not in ([], read_as):
            self._doubt(f"its keys were changed: {_OTHER_KEYS}")
        self.progress.read_as = read_as
        self.tombstones_last_ms: int | None = None  # if the topic is compacted
        timed = self._config.neo4j if source.format == "neo4j" and self._config.neo4j else source
        self._checker = Checker(graph, self._config, TimeReader("source", timed.time_unit, timed.time_zone))
        self._new_rows: dict[int, NewRows] = {}

    def advance(self, fetches: Mapping[int, Fetch], read_backwards: ReadBackwards, now_ms: int) -> list[Outgoing]:
        """Take a fetch of each partition. The next must start at `progress.offsets`, which may have been set back."""
        offsets, outgoing = self.progress.offsets, []
        fetched_from = dict(offsets)
        events = {partition: list(map(self._event, fetch.records)) for partition, fetch in fetches.items()}
        # Truncations go first, so that fewer newer rows have to go and come back.
        for partition in sorted(events, key=lambda at: all(it.translation.op != "t" for it in events[at])):
            if offsets[partition] != fetched_from[partition]:
                continue
            for event in events[partition]:
                outgoing += self._take(partition, event, read_backwards)
                self._move(partition, event.record.offset, event.record.timestamp, now_ms)
                offsets[partition] += 1
            self._move(partition, fetches[partition].position, fetches[partition].caught_up_at, now_ms)
        self.progress.reread_until = {at: end for at, end in self.progress.reread_until.items() if end > offsets[at]}
        return outgoing

    def _event(self, record: Incoming) -> Event:
        try:
            translation = translate(self.source, self._config.neo4j, record.key, record.value)
            if translation.doubt and self.progress.decodes_names:  # else an earlier release took such records
                raise BadInputError(translation.doubt)
            self._checker.sent_at = sent_at(record) or math.inf
            return Event(record, translation, as_message(translation, self._checker, self._graph))
        except MemoryError:  # not the record's fault
            raise
        except Exception as error:  # the same record would raise it again after every restart
            reason = str(error) if isinstance(error, BadInputError) else f"could not be read: {error!r:.200}"
            return Event(record, Translation([]), refusal=reason)

    def _take(self, partition: int, event: Event, read_backwards: ReadBackwards) -> list[Outgoing]:
        progress, found, refusal = self.progress, event.translation, event.refusal
        place = Place(self.source.topic, partition, event.record.offset)
        is_reread = place.offset < progress.reread_until.get(partition, 0)
        if self.source.format == "debezium" and not self._rows_before(partition, event, read_backwards).admits(event):
            refusal = _SHARED_KEY
        self._track_rejected_keys(event, place)
        if refusal:
            home = self._plan.graphs[self._graph].homes[0]
            return [] if is_reread else [rejection(place, event.record.value, refusal, home)]
        if not event.message or self._is_truncated(partition, event) or (found.op == "t" and is_reread):
            return []
        if found.op == "t":
            self._truncate(partition, event.order or (), read_backwards)
        doubt = _UNKEYED_ID if found.changes_unkeyed_id else found.doubt
        if doubt := _KEYLESS_TRUNCATION if found.op == "t" and progress.keyless else doubt:
            self._doubt(f"offset {place.offset} of {place.topic}[{partition}]: {doubt}")
        progress.keyless |= found.keyless
        if found.decoded and not progress.decodes_names:
            progress.renamed = progress.renamed or found.decoded
        return [forwarded(place, event.message, self._plan, self._graph, 0, sent_at(event.record))]

    def _doubt(self, text: str) -> None:
        self.progress.doubt = self.progress.doubt or text

    def _track_rejected_keys(self, event: Event, place: Place) -> None:
        """A row's link stays as it was from a rejected change until the next good one."""
        keys = self.progress.rejected_keys
        if event.translation.op == "t":
            keys.clear()
        if self.source.format != "debezium" or not event.record.key or not (event.refusal or (keys and event.message)):
            return
        if (key := zlib.crc32(event.record.key)) in keys:
            keys.remove(key)
        if event.refusal and len(keys) < MAX_REJECTED_KEYS:
            keys.append(key)
        elif event.refusal:
            self._doubt(
                f"offset {place.offset} of {place.topic}[{place.partition}]: over {MAX_REJECTED_KEYS} rows were "
                "rejected; mend the cause, and have every row sent again"
            )

    def _rows_before(self, partition: int, event: Event, read_backwards: ReadBackwards) -> NewRows:
        """They are not stored. After a restart within a database transaction, its records are read again."""
        if partition not in self._new_rows:
            transaction, earlier = event.translation.transaction, []
            records = read_backwards(partition, event.record.offset) if event.translation.op != "r" else iter(())
            for old in map(self._event, itertools.islice(records, MAX_NEW_ROWS)):
                found = old.translation
                transaction = transaction or found.transaction  # a tombstone names none
                if old.order and (found.op == "r" or not transaction or found.transaction != transaction):
                    break
                earlier.append(old)
            self._new_rows[partition] = NewRows()
            for old in reversed(earlier):
                self._new_rows[partition].admits(old)
        return self._new_rows[partition]

    def _is_truncated(self, partition: int, event: Event) -> bool:
        progress = self.progress
        if not progress.truncated_at or partition in progress.past_truncation or event.order is None:
            return False
        if event.order < progress.truncated_at:
            return True
        progress.past_truncation.append(partition)  # from here on its offsets say more than any clock
        return False

    def _truncate(self, partition: int, order: tuple[int, ...], read_backwards: ReadBackwards) -> None:
        progress = self.progress
        progress.truncated_at, progress.past_truncation = order, [partition]
        for other in progress.offsets.keys() - {partition}:
            read_to = progress.offsets[other]
            for event in map(self._event, read_backwards(other, read_to)):
                if event.order and event.order < order:
                    break
                if event.order:
                    progress.offsets[other] = event.record.offset
            if progress.offsets[other] < read_to:
                progress.reread_until[other] = max(read_to, progress.reread_until.get(other, 0))
                self._new_rows.pop(other, None)

    def _move(self, partition: int, offset: int, time_ms: int, now_ms: int) -> None:
        """Kafka does not say what a gap in the offsets held. A tombstone can have been there only if it is old."""
        progress, current_at = self.progress, self.progress.current_at.get(partition, 0)
        has_gap = offset > max(progress.offsets[partition], progress.reread_until.get(partition, 0))
        if has_gap and self.tombstones_last_ms is not None and now_ms - current_at > self.tombstones_last_ms:
            progress.compacted_unread = True
        progress.offsets[partition], progress.current_at[partition] = offset, max(current_at, min(time_ms, now_ms))
