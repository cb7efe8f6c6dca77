"""Finds what each column of a table holds, from the header and the user's flags."""

import itertools
import re
from contextlib import suppress

from pathwatch.errors import BadInputError, option, suggest
from pathwatch.files.numbers import is_number
from pathwatch.files.opening.source import Source
from pathwatch.files.options import FileOptions
from pathwatch.files.tables.networks import network_of
from pathwatch.files.tables.points import point_columns
from pathwatch.files.tables.table import Table

WEIGHT_NAMES = ("weight", "cost", "length", "distance", "dist")
ARROWS = {"->", "--", "=>", "-->", "<->", "→"}
MAX_HEADER_CELLS = 20_000

# The names of an edge's two ends, best first. Words may follow, as in from_stop or ToNodeId.
_ENDS = [
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("start", "end"),
    ("origin", "destination"),
    ("node1", "node2"),
]
# After a weight's name, these show that the column is something else, as weight_limit and cost_center are.
_NO_WEIGHT = re.compile("limit|max|cent(er|re)|no|id|code|name|type|class|category|units?")
_TIME_WORDS = {"time", "timestamp", "ts", "date", "day", "year", "at", "unixtime", "datetime", "when"}
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d")


def is_time(cell: str) -> bool:
    """Whether the cell is a date, or a Unix time in any unit from seconds to nanoseconds."""
    with suppress(ValueError):
        return 1e7 <= float(cell.replace(",", ".")) < 1e19
    return bool(_DATE.match(cell))


def is_time_name(name: str) -> bool:
    return bool(_TIME_WORDS & set(_words(name)))


def _words(name: str) -> list[str]:
    """`:START_ID(City)` is start, id and city; `cost:int` is cost; FromNodeId is from, node and id."""
    name = (
        re.sub(r"(?<=\w):\w+(\[\])?$", "", name)
        if not re.search(r":(START|END)_ID", name, re.I)
        else name.split(":")[1]
    )
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _ends(header: list[str]) -> dict[str, int]:
    words = [[] if is_time_name(name) else _words(name) for name in header]
    for exact, pair in itertools.product((True, False), [*_ENDS, ("u", "v")]):
        found = [[at for at, it in enumerate(words) if (it if exact else it[:1]) == [word]] for word in pair]
        if all(found):
            if len(found[0]) + len(found[1]) > 2:
                candidates = ", ".join(repr(header[at]) for at in max(found, key=len))
                raise BadInputError(
                    f"the header has {candidates}; choose with {option('source_column')} and {option('target_column')}"
                )
            return {"source": found[0][0], "target": found[1][0]}
    return {}


def is_weight_name(name: str) -> bool:
    first, *rest = _words(name) or [""]
    return first in WEIGHT_NAMES and not any(map(_NO_WEIGHT.fullmatch, rest))


def names_ends(header: list[str], options: FileOptions) -> bool:
    """Whether the flags or the header itself say which columns are the ends."""
    ids = [name for name in header if set(_words(name)[1:]) <= {"id", "node", "vertex", "stop"}]  # not from_street
    return bool(options.source_column or options.target_column or network_of(header) or _ends(ids))


def is_known_header(cells: list[str], source: Source) -> bool:
    options = source.options
    if not 2 <= len(cells) <= MAX_HEADER_CELLS or any(map(is_number, cells)):
        return False
    if not source.wants_edges and point_columns(cells):
        return True
    asked = [
        name
        for name in (options.source_column, options.target_column, options.time_column)
        if name and not name.isdecimal()
    ]
    if asked:
        return all(name.lower() in map(str.lower, cells) for name in asked)
    starts = {words[0] for words in map(_words, cells) if words}
    is_distinct = len(cells) == len(set(cells)) + max(0, cells.count("") - 1)
    return is_distinct and (any(starts.issuperset(pair) for pair in _ENDS) or network_of(cells) is not None)


def named_columns(header: list[str], options: FileOptions, known: dict[str, int], first: int = 0) -> dict[str, int]:
    """`known` has what the kind of table settles, unless the flags overrule it. The data start at column `first`."""
    columns = known | chosen_columns(header, options)
    if not {"source", "target"} <= columns.keys():
        columns = (_ends(header) or _first_two(header, first, columns, options)) | columns
    free = {at: " ".join(_words(name)) for at, name in enumerate(header) if at not in columns.values()}
    if "weight" not in columns and (options.reverse_weight_column or not options.unweighted):
        found = [at for at, name in free.items() if name == "weight"]
        found = found or [at for at in free if is_weight_name(header[at])]
        if len(found) > 1:
            raise BadInputError(
                f"the header has {[header[at] for at in found]!r:.300}; choose one with {option('weight_column')}"
            )
        if found:
            columns["weight"] = found[0]
    roles = {"op": "op", "type": "direction"}  # the latter is Gephi's
    return columns | {roles[name]: at for at in free if (name := header[at].lower()) in roles}


def unnamed_columns(table: Table, options: FileOptions, commented: dict[str, int]) -> dict[str, int]:
    """Without a header, the columns are source, target and weight, unless a comment or the flags say otherwise."""
    first, third = table.first_column, table.first_column + 2
    if len(table.names) < third:
        raise BadInputError("expected a source and a target, but there is only one column")
    seconds = {row[first + 1] for row in table.sample if len(row) > third}
    third += len(table.names) > third and bool(seconds) and seconds <= ARROWS
    columns = commented or {"source": first, "target": third - 1} | chosen_columns(table.names, options)
    if "weight" in columns or options.unweighted or len(table.names) == third or third in columns.values():
        return columns
    cell = next((row[third] for row in table.sample if len(row) > third and is_time(row[third])), None)
    if cell or is_time_name(table.names[third]):
        raise BadInputError(
            f"column {third + 1} looks like a time ({cell or table.names[third]}), not a weight; "
            f"give {option('unweighted', True)}, or {option('weight_column')} "
            "with the number of the column that holds the weight"
        )
    return columns | {"weight": third}


def _first_two(names: list[str], first: int, chosen: dict[str, int], options: FileOptions) -> dict[str, int]:
    """Take the first two columns as source and target, if their names are unknown and nothing else can be meant.

    This is strict because the supposed header may really be a title.
    """
    header = [name for at, name in enumerate(names) if at >= first and (at != chosen.get("time") or at < first + 2)]
    if len(header) > 2 and all(map(is_number, header)) and not chosen:
        raise BadInputError(
            "has numbers as the names of its columns, so it may be a matrix, "
            "which is read only if it is square and in text or a spreadsheet"
        )
    known = {*WEIGHT_NAMES, *_TIME_WORDS, "op", "link", "id"}
    first_free = len(header) > 1 and all(name and name.lower() not in known for name in header[:2])
    may_be_matrix = first and len(header) > 2 and "weight" not in chosen and not is_weight_name(header[2])
    has_other_third = len(header) > 3 and header[2].lower() not in WEIGHT_NAMES
    if not first_free or may_be_matrix or has_other_third or chosen.get("weight", first + 2) < first + 2:
        raise BadInputError(
            f"which of {header!r:.200} are an edge's ends? Give {option('source_column')} and {option('target_column')}"
        )
    if len(header) == 3 and not (options.unweighted or "weight" in chosen or set(_words(header[2])) & {*WEIGHT_NAMES}):
        raise BadInputError(
            f"is {header!r:.200} a header, over weights? Give {option('weight_column', first + 3)}, "
            f"{option('unweighted', True)} or {option('header', False)}"
        )
    return {"source": first, "target": first + 1}


def chosen_columns(header: list[str], options: FileOptions) -> dict[str, int]:
    return {field: _column(header, name, option(f"{field}_column")) for field, name in options.columns.items()}


def _column(header: list[str], wanted: str, flag: str) -> int:
    for names in (header, [name.lower() for name in header], [name.lower().partition(":")[0] for name in header]):
        for name in (wanted, wanted.lower()):
            if name in names:
                return names.index(name)
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(header):
        return int(wanted) - 1
    hint = suggest(wanted, header) if any(header) else f"with no header, give a number from 1 to {len(header)}"
    raise BadInputError(f"{flag}: there is no column {wanted!r}; {hint}")


def are_default_names(names: list[str]) -> bool:
    """As pandas and R call columns that were given no names."""
    numbers = [str(at) for at in range(len(names) + 1)]
    return names in (numbers[:-1], [f"V{it}" for it in numbers[1:]], [f"X{it}" for it in numbers[1:]])
