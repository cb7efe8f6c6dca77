"""Debezium's change events, in their envelope or flattened. Each row is a link."""

import re
from typing import Any

import msgspec

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import SourceConfig
from pathwatch.stream.inputs.topics.formats.columns import SourceColumn
from pathwatch.stream.inputs.topics.formats.documents import Fields, as_object, field, key_value, schema_of
from pathwatch.stream.inputs.topics.formats.mongodb import MongoDocument
from pathwatch.stream.inputs.topics.formats.rows import SourceRow, link_id
from pathwatch.stream.inputs.topics.formats.translation import Translation

# What Debezium puts in a NOT NULL column of an old row that PostgreSQL has not sent, unless it has a default.
_BLANK = re.compile(r"[0.-]*|AA==|(1970-01-01|00:00:00)[0:.TZ]*")

_UNKEYED_ID = "an id that is no primary key has changed, so rows may have shared it; make it one, and update every row"
_NULLS_REPLACED = (
    "the converter sends a column's default in place of a null; "
    "set value.converter.replace.null.with.default=false, and have every row sent again"
)
_OLD_LINK = (
    "a record lacks the old value of the link column, so an old link may have stayed; "
    "send envelopes with REPLICA IDENTITY FULL, or leave link out"
)


class TableRow(SourceRow):
    def column(self, name: str) -> SourceColumn:
        column = super().column(name)
        column.check_available()
        return column

    def name_of(self, column: SourceColumn) -> str:
        self.decoding_warning = self.decoding_warning or column.decoding_warning()
        # As decimal.handling.mode = double sends a NUMERIC, which may be without a schema.
        return str(column.whole_number()) if type(column.value) is float else column.as_vertex()


def change_event(source: SourceConfig, key: Any, document: Fields, schema: Any) -> Translation:
    if not is_envelope(source, document):
        deleted = str(document.get("__deleted")).lower() == "true"
        translation = _change(key, None, TableRow(source, document, schema), deleted)
        if _link_is_outside(key, source):
            translation.lasting_problem = _OLD_LINK
        return translation
    op, origin = document["op"], document.get("source")
    if op == "m":
        return Translation([])
    if op == "t":
        translation = Translation([{"op": "delete_links", "prefix": link_id(source, "")}])
    elif op not in ("c", "r", "u", "d"):
        raise BadInputError(f"unknown op {op!r:.40}; expected Debezium's c, r, u, d, t or m")
    elif field(origin, "connector") == "mongodb" or isinstance(document.get("after"), str):
        translation = _document_change(source, key, document)
    else:
        translation = _row_change(source, key, document, columns := schema_of(schema, "after"))
        if columns and _may_hide_null(source, origin, columns):
            translation.lasting_problem = _NULLS_REPLACED
    translation.op, translation.transaction = op, field(origin, "txId")
    translation.emitted_ns, translation.log_position = _emitted_ns(document), _log_position(origin)
    if isinstance(origin, dict) and "table" in origin:
        translation.origin = f"{origin.get('schema') or origin.get('db')}.{origin['table']}"[:200]
    return translation


def is_envelope(source: SourceConfig, document: Fields) -> bool:
    return (
        "op" in document
        and not document.keys().isdisjoint(("before", "after", "source", "message"))
        and (source.target not in document or (source.target == "source" and isinstance(document["source"], dict)))
    )


def _may_hide_null(source: SourceConfig, origin: Any, columns: Fields) -> bool:
    """Outside a snapshot, `snapshot` is a null with the default "false". So it shows what the converter does."""
    if field(origin, "snapshot") != "false":
        return False
    names = (source.source, source.target, source.weight, source.reverse_weight, source.time, source.link)
    return isinstance(fields := columns.get("fields"), list) and any(
        isinstance(it, dict) and "default" in it and it.get("optional") and it.get("field") in names for it in fields
    )


def _row_change(source: SourceConfig, key: Any, envelope: Fields, schema: Fields) -> Translation:
    op, before, after = envelope["op"], envelope.get("before"), envelope.get("after")
    old = TableRow(source, before, schema) if isinstance(before, dict) else None
    row = TableRow(source, as_object((before or {}) if op == "d" and after is None else after, "'after'"), schema)
    if _link_is_outside(key, source):
        is_unchanged = (
            old and op == "u" and field(old.fields, source.link or "") == field(row.fields, source.link or "")
        )
        if op in ("u", "d") and not is_unchanged and not (old and _has_real_link(old, key)):
            row.decoding_warning = (
                f"has no {source.link!r} of the row as it was; make it the primary key, or set REPLICA IDENTITY FULL"
            )
            if op == "d":
                raise BadInputError(row.decoding_warning)
            old = None
        translation = _change(key, old, row, op == "d")
        translation.is_unordered = op == "d" or translation.old_row is not None  # another row may now take the id
        if op == "u" and old is None:
            translation.lasting_problem = _OLD_LINK
        return translation  # rows may share their key, so it tells `NewRows` nothing
    translation = _change(key, old, row, op == "d")
    translation.before = _ends_and_weights(old) if old and _is_whole(old, key) else None
    translation.after = _ends_and_weights(row)
    return translation


def _document_change(source: SourceConfig, key: Any, envelope: Fields) -> Translation:
    op, before, after = envelope["op"], envelope.get("before"), envelope.get("after")
    if source.link == "_id":  # which the key has under another name
        source = msgspec.structs.replace(source, link=None)
    if op != "d" and after is None:
        raise BadInputError("has no document in 'after'; set capture.mode to change_streams_update_full")
    if op in ("u", "d") and source.link and before is None:
        raise BadInputError(f"has no {source.link!r} of the document as it was; leave link out, or capture pre-images")
    old = None if before is None else MongoDocument(source, before, "'before'")
    row = (old or SourceRow(source, {})) if op == "d" else MongoDocument(source, after, "'after'")
    return _change(None if source.link else key, old, row, op == "d")


def _change(key: Any, old: SourceRow | None, row: SourceRow, deleted: bool) -> Translation:
    source = row.source
    link = _link_of(key, row, deleted)
    found = row.translate(link, deleted)
    found.keyless = link is None
    found.has_unkeyed_id = link is not None and key is None and not source.link
    if old is None or deleted or row.lacks_field:
        return found
    # The update may have changed the row's ends or its id.
    if link is None:
        old_link = None
    elif field(old.fields, source.link or "id") is None or (old_link := _link_of(key, old, False)) == link:
        return found
    removal = old.translate(old_link, True)
    found.updates, found.old_row = removal.updates + found.updates, removal.row
    if found.has_unkeyed_id:
        found.lasting_problem = _UNKEYED_ID
    return found


def _link_of(key: Any, row: SourceRow, deleted: bool) -> str | None:
    """The row's link id: from the configured column, else from the record's key, else from a column named id."""
    source = row.source
    name = source.link or "id"
    found, keyed = field(row.fields, name), key_value(key, source.link)
    if not source.link:
        found = found if keyed is None else keyed
    elif found is None or (deleted and not found):  # a deleted row may have blanks for all but its primary key
        found = keyed
        if found is None:
            raise BadInputError(f"has no {source.link!r}; make it the primary key, or set REPLICA IDENTITY FULL")
    SourceColumn(name, found, {}).check_available()
    return None if found is None else link_id(source, found)


def _link_is_outside(key: Any, source: SourceConfig) -> bool:
    return bool(source.link) and isinstance(key, dict) and field(key, source.link or "") is None


def _is_whole(old: SourceRow, key: Any) -> bool:
    """Without REPLICA IDENTITY FULL an old row has its key, and elsewhere nulls, blanks and the columns' defaults."""
    ends = sum(_is_real(old, name) for name in _ends_outside(key, old)) if isinstance(key, dict) else 0
    # Without a schema the defaults are not known, so one value that looks real is not enough.
    return ends > 0 and (bool(old.schema) or ends + _is_real(old, old.source.weight) > 1)


def _has_real_link(old: SourceRow, key: Fields) -> bool:
    """A blanked link column looks real if its default is not known, so without a schema the ends decide."""
    is_real = _is_real(old, old.source.link or "")
    return _is_whole(old, key) or (is_real and (bool(old.schema) or not _ends_outside(key, old)))


def _ends_outside(key: Fields, row: SourceRow) -> list[str]:
    return [name for name in (row.source.source, row.source.target) if name in row.fields and name not in key]


def _is_real(old: SourceRow, name: str) -> bool:
    value = field(old.fields, name)
    if not value or value == schema_of(old.schema, name).get("default"):
        return False
    return not _BLANK.fullmatch(str(field(value, "value", value)))


def _ends_and_weights(row: SourceRow) -> list[Any]:
    source = row.source
    names = (source.source, source.target, source.weight, source.reverse_weight)
    return [field(row.fields, name) for name in names if name]


def _emitted_ns(envelope: Fields) -> int:
    for name, unit in (("ts_ns", 1), ("ts_us", 10**3), ("ts_ms", 10**6)):
        if type(time := envelope.get(name)) is int and 0 < time * unit < 2**63:
            return time * unit
    return 0


def _log_position(origin: Any) -> int:
    """PostgreSQL's, or MySQL's, whose log is in numbered files."""
    position = field(origin, "lsn")
    if position is None and type(position := field(origin, "pos")) is int:
        number = str(field(origin, "file")).rpartition(".")[2][-7:]
        position += int(number) << 36 if number.isdecimal() else 0
    return position if type(position) is int and 0 < position < 2**63 else 0
