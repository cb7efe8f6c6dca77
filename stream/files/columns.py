"""Finds what each column of a table holds, from the header and the user's flags."""

import itertools
import re

from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.files.common import WEIGHT_NAMES, FileOptions
from pathwatch.stream.files.numbers import is_number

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
_TIME_WORDS = {"time", "timestamp", "ts", "date", "day", "year", "at", "unixtime"}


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
                raise BadInputError(f"the header has {candidates}; choose with --source-column and --target-column")
            return {"source": found[0][0], "target": found[1][0]}
    return {}


def is_known_header(cells: list[str], options: FileOptions) -> bool:
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    asked = [name for name in (options.source_column, options.target_column) if name and not name.isdecimal()]
    if asked:
        return all(name.lower() in map(str.lower, cells) for name in asked)
    starts = {words[0] for words in map(_words, cells) if words}
    return len(cells) == len(set(cells)) + max(0, cells.count("") - 1) and any(
        starts.issuperset(pair) for pair in _ENDS
    )


def named_columns(header: list[str], options: FileOptions) -> dict[str, int]:
    chosen = chosen_columns(header, options)
    columns = {} if {"source", "target"} <= chosen.keys() else _ends(header) or _first_two(header, chosen, options)
    columns |= chosen
    free = {at: " ".join(_words(name)) for at, name in enumerate(header) if at not in columns.values()}
    if "weight" not in columns and not options.unweighted:
        found = [at for at, name in free.items() if name == "weight"]
        found = found or [at for at, name in free.items() if name.partition(" ")[0] in WEIGHT_NAMES]
        if len(found) > 1:
            raise BadInputError(f"the header has {[header[at] for at in found]}; choose one with --weight-column")
        if found:
            columns["weight"] = found[0]
    return columns | {name: at for at in free if (name := header[at].lower()) in ("op", "type")}


def _first_two(header: list[str], chosen: dict[str, int], options: FileOptions) -> dict[str, int]:
    """Take the first two columns as source and target, if their names are unknown and nothing else can be meant.

    This is strict because the supposed header may really be a title.
    """
    known = {*WEIGHT_NAMES, *_TIME_WORDS, "op", "link", "id"}
    first_free = len(header) > 1 and all(name and name.lower() not in known for name in header[:2])
    if not first_free or chosen.get("weight", 2) < 2 or (len(header) > 3 and header[2].lower() not in WEIGHT_NAMES):
        raise BadInputError(f"which of {header!r:.200} are an edge's ends? Give --source-column and --target-column")
    if len(header) == 3 and not (options.unweighted or "weight" in chosen or set(_words(header[2])) & {*WEIGHT_NAMES}):
        raise BadInputError(
            f"is {header!r:.200} a header, over weights? Give --weight-column 3, --unweighted or --no-header"
        )
    return {"source": 0, "target": 1}


def chosen_columns(header: list[str], options: FileOptions) -> dict[str, int]:
    return {field: _column(header, name, f"--{field}-column") for field, name in options.columns.items()}


def _column(header: list[str], wanted: str, flag: str) -> int:
    for names in (header, [name.lower() for name in header], [name.lower().partition(":")[0] for name in header]):
        for name in (wanted, wanted.lower()):
            if name in names:
                return names.index(name)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(header):
        return int(wanted) - 1
    hint = suggest(wanted, header) if any(header) else f"with no header, give a number from 1 to {len(header)}"
    raise BadInputError(f"{flag}: there is no column {wanted!r}; {hint}")
