"""Turns the records of one source topic into what a transaction forwards or rejects, and keeps its progress.

Most records stand alone. A truncation comes in one partition, but concerns all. So it is placed among the other
partitions' records by when the connector emitted each. Older records that are read later are passed over. Newer ones
that had been forwarded already lose their links to the truncation, so their partitions are set back and they are
forwarded again.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.inputs.topics.bad_rows import forget_rows, track_row
from pathwatch.stream.inputs.topics.connector_progress import after_import, reason_to_import
from pathwatch.stream.inputs.topics.deferred_keys import MAX_NEW_ROWS, NewRows
from pathwatch.stream.inputs.topics.formats import Translation, as_message, translate
from pathwatch.stream.inputs.topics.formats.excerpts import excerpt
from pathwatch.stream.records.forwarding import Place, forwarded, rejection
from pathwatch.stream.records.import_mark import ImportMark
from pathwatch.stream.records.messages import Incoming, Outgoing, sent_at
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import SourceProgress
from pathwatch.updates.checks import Checker
from pathwatch.updates.times import TimeReader

_SHARED_KEY = (
    "changes another row than the one that its transaction has given this key; "
    "a change stream cannot follow a deferrable primary key, so make it NOT DEFERRABLE"
)
_OTHER_SETTINGS = (
    "its settings were changed: earlier rows stay as they were read; "
    "have all rows sent again, as by truncating and reloading a table, or give the graph a new name"
)
_SHARED_TOPIC = "so one may overwrite or truncate the rows of the other; give each table its own topic"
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

    @property
    def order(self) -> tuple[int, ...] | None:
        """A sort key across partitions. None for records whose order does not matter, or is not known."""
        found, produced_ms = self.translation, self.record.timestamp
        if (not self.message and found.row is None) or found.op == "tombstone":
            return None
        return found.emitted_ns or produced_ms * 10**6, found.log_position, produced_ms


class SourceTopic:
    def __init__(self, source: SourceConfig, plan: Plan, graph: str, progress: SourceProgress) -> None:
        self._plan, self._graph, self._config = plan, graph, plan.graphs[graph].config
        self.source, self._host = source, self._config.neo4j if source.format == "neo4j" else None
        if not self._config.weighted:
            self.source = msgspec.structs.replace(source, weight="")
            self._host = self._host and msgspec.structs.replace(self._host, weight=None)
        self.progress = copy.deepcopy(progress)
        if not progress.offsets:
            self.progress.decodes_names = self.progress.has_applied_nothing = True
        if source.partial and not progress.is_past_accepted:
            self.progress.doubt, self.progress.compacted_unread = "", False
        self.progress.is_past_accepted = source.partial
        self._note_settings(source)
        self.tombstones_last_ms: int | None = None  # if the topic is compacted
        timed = self._host or source
        self._checker = Checker(graph, self._config, TimeReader("source", timed.time_unit, timed.time_zone))
        self._new_rows: dict[int, NewRows] = {}

    def _note_settings(self, source: SourceConfig) -> None:
        """Records that have been read stay in the graph as the earlier settings made them."""
        progress, host = self.progress, self._host
        read_as = [source.source, source.target, source.weight, source.link, source.reverse_weight]
        others = [host.label, host.key, host.type, host.weight] if host else [source.op, source.delete_values]
        timed = host or source
        read_with = msgspec.json.encode([source.format, *others, timed.time, timed.time_unit, timed.time_zone]).decode()
        has_changed = progress.read_as not in ([], read_as) or progress.read_with not in ("", read_with)
        if has_changed and progress.has_applied_nothing and not host:  # as after a misspelt field, so start again
            progress = self.progress = SourceProgress(
                decodes_names=True, has_applied_nothing=True, is_past_accepted=source.partial
            )
        elif has_changed and (progress.import_id or any(progress.offsets.values())):
            if host:
                progress.needs_import = "its settings were changed"
            else:
                progress.needs_import = ""
                self._doubt(_OTHER_SETTINGS)
                forget_rows(progress)  # the rows may now have other ids
                progress.misspelt_op = ""
        progress.read_as, progress.read_with = read_as, read_with

    def take_import(self, mark: ImportMark) -> bool:
        """True if the mark is new. The next fetch must then start at `progress.offsets`."""
        is_new = self.source.topic in mark.ends and mark.id != self.progress.import_id
        if is_new:
            self.progress = after_import(self.progress, self.source.topic, mark)
        return is_new

    def advance(self, fetches: Mapping[int, Fetch], read_backwards: ReadBackwards, now_ms: int) -> list[Outgoing]:
        """Take a fetch of each partition. The next must start at `progress.offsets`, which may have been set back."""
        progress, offsets = self.progress, self.progress.offsets
        outgoing: list[Outgoing] = []
        if progress.is_stopped:
            return outgoing
        fetched_from = dict(offsets)
        events = {partition: list(map(self._event, fetch.records)) for partition, fetch in fetches.items()}
        # Truncations go first, so that fewer newer rows have to go and come back.
        for partition in sorted(events, key=lambda at: all(it.translation.op != "t" for it in events[at])):
            if offsets[partition] != fetched_from[partition]:
                continue
            for event in events[partition]:
                place = Place(self.source.topic, partition, event.record.offset)
                if self._host and (reason := reason_to_import(progress, event.translation)):
                    progress.needs_import = _at(place, reason)
                    return outgoing
                outgoing += self._take(place, event, read_backwards)
                self._move(partition, event.record.offset, event.record.timestamp, now_ms)
                offsets[partition] += 1
            self._move(partition, fetches[partition].position, fetches[partition].caught_up_at, now_ms)
        progress.reread_until = {at: end for at, end in progress.reread_until.items() if end > offsets.get(at, end)}
        return outgoing

    def _event(self, record: Incoming) -> Event:
        found = Translation([])
        self._checker.sent_at = sent_at(record) or math.inf
        try:
            found = translate(self.source, self._host, record.key, record.value)
            if found.decoding_warning and self.progress.decodes_names:  # else an earlier release took such records
                raise BadInputError(found.decoding_warning)
            return Event(record, found, as_message(found, self._checker, self._graph))
        except MemoryError:  # not the record's fault
            raise
        except BadInputError as error:
            found.refuse(str(error))
        except Exception as error:  # the same record would raise it again after every restart
            found.refuse(f"could not be read: {type(error).__name__}")  # its message may quote any field
        try:
            return Event(record, found, as_message(found, self._checker, self._graph))
        except BadInputError:  # the graph takes no deletions, or the link's id is bad
            return Event(record, found)

    def _take(self, place: Place, event: Event, read_backwards: ReadBackwards) -> list[Outgoing]:
        found, record, partition = event.translation, event.record, place.partition
        is_reread = place.offset < self.progress.reread_until.get(partition, 0)
        is_debezium = self.source.format == "debezium"
        if is_debezium and not self._rows_before(partition, event, read_backwards).admits(record.key, found):
            self._doubt(_at(place, f"a record {_SHARED_KEY}"))  # not every shared key shows, so others may have passed
            return [] if is_reread else [self._rejection(place, record, _SHARED_KEY)]
        outgoing = [self._rejection(place, record, found.refusal)] if found.refusal and not is_reread else []
        if self._is_truncated(partition, event) or (found.op == "t" and is_reread):
            return outgoing
        if found.op == "t" and event.message:
            self._truncate(partition, event.order or (), read_backwards)
        self._note_problems(place, event)
        if event.message:
            outgoing.append(forwarded(place, event.message, self._plan, self._graph, 0, sent_at(record)))
        return outgoing

    def _rejection(self, place: Place, record: Incoming, reason: str) -> Outgoing:
        fields, home = excerpt(self.source, self._host, record.value), self._plan.graphs[self._graph].homes[0]
        return rejection(place, fields, reason, home, len(record.value or b""))

    def _note_problems(self, place: Place, event: Event) -> None:
        """Keep in the progress whatever about this record may make the graph differ from its source."""
        progress, found, key = self.progress, event.translation, event.record.key
        doubt = track_row(progress, found, key, self._config.directed) or found.lasting_problem
        if found.origin and found.origin != progress.origin:
            if progress.origin:
                doubt = f"{progress.origin} and {found.origin} share the topic, {_SHARED_TOPIC}"
            progress.origin = progress.origin or found.origin
        if found.op == "t" and progress.keyless:
            doubt = _KEYLESS_TRUNCATION
        elif found.decoding_warning and not found.refusal:
            doubt = found.decoding_warning
        if doubt:
            self._doubt(_at(place, doubt))
        if found.has_op:
            progress.misspelt_op = None
        elif found.likely_op and progress.misspelt_op == "":
            progress.misspelt_op = found.likely_op
        if not event.message:
            return
        if not found.refusal:
            progress.has_applied_nothing = False
        if found.keyless:
            progress.keyless = True
        elif found.has_unkeyed_id:
            progress.unkeyed_ids = True
        elif (found.is_unordered or not key) and found.row is not None and len(progress.offsets) > 1:
            progress.unordered = True
        if found.decoded and not progress.decodes_names:
            progress.renamed = progress.renamed or found.decoded

    def _doubt(self, text: str) -> None:
        self.progress.doubt = self.progress.doubt or text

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
                self._new_rows[partition].admits(old.record.key, old.translation)
        return self._new_rows[partition]

    def _is_truncated(self, partition: int, event: Event) -> bool:
        progress = self.progress
        if not progress.truncated_at or partition in progress.past_truncation or event.order is None:
            return False
        if self._precedes_truncation(event.order, event.translation):
            return True
        progress.past_truncation.append(partition)  # from here on its offsets say more than any clock
        return False

    def _precedes_truncation(self, order: tuple[int, ...], found: Translation) -> bool:
        """By the connector's clock. That may step back, but the database's log may also start again."""
        progress = self.progress
        precedes, position = order < progress.truncated_at, progress.truncated_at[1]
        if position and found.log_position not in (0, position) and found.op not in ("r", "t"):
            progress.unclear_truncation |= precedes != (found.log_position < position)
        return precedes

    def _truncate(self, partition: int, order: tuple[int, ...], read_backwards: ReadBackwards) -> None:
        progress = self.progress
        progress.truncated_at, progress.past_truncation, progress.unclear_truncation = order, [partition], False
        forget_rows(progress)
        for other in progress.offsets.keys() - {partition}:
            read_to = progress.offsets[other]
            for event in map(self._event, read_backwards(other, read_to)):
                if event.order and self._precedes_truncation(event.order, event.translation):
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


def _at(place: Place, text: str) -> str:
    return f"offset {place.offset} of {place.topic}[{place.partition}]: {text}"
