"""Finds the column that holds each row's time, for a graph that has a clock."""

import re

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files.options import FileOptions
from pathwatch.stream.files.tables.columns import chosen_columns, is_time, is_time_name
from pathwatch.stream.files.tables.table import Table

_PLAIN_NAMES = ("time", "timestamp", "datetime", "ts", "date")


def time_column(table: Table, options: FileOptions) -> int | None:
    """The only column that is named as a time or, without names, that looks like one."""
    taken = chosen_columns(table.names, options).values()
    free = {at: name.lower() for at, name in enumerate(table.names) if at not in taken}
    if any(table.names):
        found = [at for at, name in free.items() if name in _PLAIN_NAMES]
        found = found or [at for at in free if is_time_name(table.names[at]) and _has_times(table, at)]
    else:
        found = [at for at in free if at >= table.first_column + 2 and table.sample and _has_times(table, at)]
    found = [at for at in found if at not in [date_column(table, other) for other in found]]
    if len(found) > 1:
        names = [table.names[at] or at + 1 for at in found]
        raise BadInputError(f"the columns {names!r:.300} may each be the time; choose one with --time-column")
    return found[0] if found else None


def date_column(table: Table, time: int) -> int | None:
    """If the column `time` has only the time of day, the one that has the date."""
    names = [name.lower() for name in table.names]
    is_time_of_day = any(re.match(r"\d\d?:\d\d", row[time]) for row in table.sample if len(row) > time)
    return names.index("date") if is_time_of_day and "date" in names and names[time] != "date" else None


def _has_times(table: Table, at: int) -> bool:
    """A column such as travel_time has small numbers. Without a sample only the name can tell."""
    if not table.sample:
        return not re.search("travel|dur|min|sec", table.names[at], re.I)
    return any(is_time(row[at]) for row in table.sample if len(row) > at)
