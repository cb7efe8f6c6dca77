"""Finds the column that holds each row's time, for a graph that has a clock."""

import re

from pathwatch.errors import BadInputError, option
from pathwatch.files.options import FileOptions
from pathwatch.files.tables.columns import chosen_columns, is_time, is_time_name
from pathwatch.files.tables.table import Table

_PLAIN_NAMES = ("time", "timestamp", "datetime", "ts", "date")
_DATE = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[./-]\d\d?[./-]\d{4}|\d\d?[ -][A-Za-z]{3,9}[ -]\d\d|[A-Za-z]{3,9} \d\d?, \d{4}"
)
_RECENT = re.compile(r"1\d{9}(\d{3})?([.,]\d+)?")  # seconds or milliseconds, from 2001 to 2033
_NO_TIME = re.compile(
    "id|no|num|key|code|ref|acc|amount|value|phone|source|target|from|to|src|dst|pay|node|weight|cost"
)


def time_column(table: Table, options: FileOptions) -> int | None:
    """The only column that is named as a time or, failing that, that looks like one."""
    taken = chosen_columns(table.names, options).values()
    # The ends come first unless they are named, and their ids may look like anything.
    first = 0 if any(table.names) else table.first_column + 2
    free = {at: name.lower() for at, name in enumerate(table.names) if at not in taken and at >= first}
    found = [at for at, name in free.items() if name in _PLAIN_NAMES]
    found = found or [at for at in free if (is_time_name(table.names[at]) or first) and _may_have_times(table, at)]
    found = found or [at for at, name in free.items() if at in table.dated or _has_dates(table, at, name)]
    found = [at for at in found if at not in [date_column(table, other) for other in found]]
    if len(found) > 1:
        names = [table.names[at] or at + 1 for at in found]
        raise BadInputError(f"the columns {names!r:.300} may each be the time; choose one with {option('time_column')}")
    if not found and (options.time_unit or options.time_zone or options.date_order):
        raise BadInputError(f"which of {table.names!r:.200} is the time? Give {option('time_column')}")
    return found[0] if found else None


def date_column(table: Table, time: int) -> int | None:
    """If the column `time` has only the time of day, the one that has the date."""
    names = [name.lower() for name in table.names]
    is_time_of_day = any(re.match(r"\d\d?:\d\d", row[time]) for row in table.sample if len(row) > time)
    return names.index("date") if is_time_of_day and "date" in names and names[time] != "date" else None


def _may_have_times(table: Table, at: int) -> bool:
    """A column such as travel_time has small numbers. Without a sample only the name can tell."""
    if not table.sample:
        return bool(table.names[at]) and not re.search("travel|dur|min|sec", table.names[at], re.I)
    return any(is_time(row[at]) for row in table.sample if len(row) > at)


def _has_dates(table: Table, at: int, name: str) -> bool:
    """Of a column whose name does not say so."""
    cells = [row[at] for row in table.sample if len(row) > at and row[at]]
    return bool(cells) and all(_DATE.match(it) or (_RECENT.fullmatch(it) and not _NO_TIME.search(name)) for it in cells)
