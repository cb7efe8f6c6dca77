"""Finds how a table is laid out: its delimiter, its header if it has one, and what its columns are."""

import csv
import itertools
import re
from collections import Counter
from dataclasses import dataclass

from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.numbers import is_number
from pathwatch.stream.files.parts import WEIGHT_NAMES, FileOptions

SAMPLE_ROWS = 200
TITLE_ROWS = 10
COMMENTS = ("#", "%")
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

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
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d")


@dataclass
class Layout:
    delimiter: str
    header: list[str] | None
    width: int
    columns: dict[str, int]  # by the field of an update that each gives, and Gephi's "type"
    title_lines: int = 0

    def __str__(self) -> str:
        named = [
            f"{field} from " + (repr(self.header[at]) if self.header else f"column {at + 1}")
            for field, at in self.columns.items()
        ]
        parts = [DELIMITERS.get(self.delimiter, repr(self.delimiter)), "a header" if self.header else "no header"]
        parts += [f"{self.title_lines} title line{'s' * (self.title_lines > 1)} skipped"] * bool(self.title_lines)
        parts += named
        if "weight" not in self.columns:
            unused = [name for at, name in enumerate(self.header or ()) if name and at not in self.columns.values()]
            parts.append("every weight 1" + f" (--weight-column can name one of {unused!r:.200})" * bool(unused))
        return ", ".join(parts)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        return trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        return [line]


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(lines: Lines, options: FileOptions) -> Layout | None:
    """Takes the lines up to the first row. None if there is none."""
    delimiters = [options.delimiter] if options.delimiter else list(DELIMITERS)
    sample: list[tuple[int, str]] = []
    for at, line in enumerate(lines.peek()):
        if not sample and (declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', line.strip("\r\n "), re.IGNORECASE)):
            delimiters = [options.delimiter or declared[1]]
        elif line.strip(' \t\r\n,;"') and not line.lstrip().startswith(COMMENTS):
            # A header that we know ends the search at once, as the rest may be a live pipe.
            for delimiter in delimiters if len(sample) < TITLE_ROWS and options.header is not False else ():
                if _is_known_header(header := split(line, delimiter), options):
                    lines.skip(at + 1)
                    return Layout(delimiter, header, len(header), _named_columns(header, options), len(sample))
            sample.append((at, line))
            if len(sample) == SAMPLE_ROWS:
                break
    return _from_sample(lines, sample, delimiters, options) if sample else None


def _from_sample(lines: Lines, sample: list[tuple[int, str]], delimiters: list[str], options: FileOptions) -> Layout:
    tables = {delimiter: [split(line, delimiter) for _, line in sample] for delimiter in delimiters}
    delimiter = max(tables, key=lambda it: _fitness(tables[it], it))
    rows, width = tables[delimiter], _usual_width(tables[delimiter])
    if width < 2:
        lines.number = sample[0][0] + 1
        raise BadInputError(f"expected a source and a target, but found {sample[0][1].strip()[:60]!r}; see --delimiter")
    title = sum(1 for _ in itertools.takewhile(lambda row: _is_title(row, width, rows, delimiter), rows[:TITLE_ROWS]))
    first, *rest = rows[title:]
    if options.header or (options.header is None and _is_header(first, rest)):
        lines.skip(sample[title][0] + 1)
        return Layout(delimiter, first, max(width, len(first)), _named_columns(first, options), title)
    lines.skip(sample[title][0])
    columns = {"source": 0, "target": 1} | _chosen_columns([""] * width, options)
    if "weight" not in columns and not options.unweighted and width > 2 and 2 not in columns.values():
        if cell := next((row[2] for row in rows[title:] if len(row) > 2 and _is_time(row[2])), None):
            lines.number = 0
            raise BadInputError(
                f"column 3 looks like a time ({cell}), not a weight; give --unweighted, or --weight-column "
                "with the number of the column that holds the weight"
            )
        columns["weight"] = 2
    return Layout(delimiter, None, width, columns, title)


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _fitness(rows: list[list[str]], delimiter: str) -> tuple[bool, ...]:
    """Names may hold commas or spaces, and weights commas. The right delimiter gives even rows and a clean number."""
    width = _usual_width(rows)
    usual = [row for row in rows if len(row) == width]
    weighted = width > 2 and 2 * sum(is_number(row[2]) and all(row[:2]) for row in usual) >= len(usual)
    unsplit = any(mark in cell for row in usual for cell in row for mark in ";\t")
    return width > 1, len(usual) >= 0.8 * len(rows) - 1, not unsplit, weighted, delimiter != " ", width == 2


def _is_title(row: list[str], width: int, rows: list[list[str]], delimiter: str) -> bool:
    if delimiter != " ":
        return len(row) == 1 and not is_number(row[0])
    return (
        len(row) != width and not is_number(row[0]) and not any(row[0] in other for other in rows if other is not row)
    )


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    """Words above a column of numbers, none of which is a vertex farther down."""
    below = {cell for row in rest for cell in row}
    numeric = (all(len(row) > at and is_number(row[at]) for row in rest) for at in range(len(first)))
    return bool(rest) and not any(is_number(cell) or cell in below for cell in first) and any(numeric)


def _is_time(cell: str) -> bool:
    """A date, or seconds to nanoseconds since 1970."""
    whole = re.split("[.,]", cell)[0]
    return bool(_DATE.match(cell)) or (whole.isdecimal() and 8 <= len(whole) <= 19)


def _words(name: str) -> list[str]:
    """`:START_ID(City)` is start, id and city; `cost:int` is cost; FromNodeId is from, node and id."""
    name = (
        re.sub(r"(?<=\w):\w+(\[\])?$", "", name)
        if not re.search(r":(START|END)_ID", name, re.I)
        else name.split(":")[1]
    )
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _ends(header: list[str]) -> dict[str, int]:
    words = [_words(name) for name in header]
    for exact, pair in itertools.product((True, False), _ENDS):
        found = [[at for at, it in enumerate(words) if (it if exact else it[:1]) == [word]] for word in pair]
        if all(found):
            if len(found[0]) + len(found[1]) > 2:
                twins = ", ".join(repr(header[at]) for at in max(found, key=len))
                raise BadInputError(f"the header has {twins}; choose with --source-column and --target-column")
            return {"source": found[0][0], "target": found[1][0]}
    return {}


def _is_known_header(cells: list[str], options: FileOptions) -> bool:
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    asked = [name for name in (options.source_column, options.target_column) if name and not name.isdecimal()]
    if asked:
        return all(name.lower() in map(str.lower, cells) for name in asked)
    starts = {words[0] for words in map(_words, cells) if words}
    return len(cells) == len(set(cells)) + max(0, cells.count("") - 1) and any(
        starts.issuperset(pair) for pair in _ENDS
    )


def _named_columns(header: list[str], options: FileOptions) -> dict[str, int]:
    chosen = _chosen_columns(header, options)
    columns = {} if {"source", "target"} <= chosen.keys() else _ends(header) or _first_two(header, chosen)
    columns |= chosen
    free = {at: " ".join(_words(name)) for at, name in enumerate(header) if at not in columns.values()}
    if "weight" not in columns and not options.unweighted:
        found = [at for at, name in free.items() if name == "weight"]
        found = found or [at for at, name in free.items() if name.partition(" ")[0] in WEIGHT_NAMES]
        if len(found) > 1:
            raise BadInputError(f"the header has {[header[at] for at in found]}; choose one with --weight-column")
        if found:
            columns["weight"] = found[0]
    return columns | {name: at for at in free if (name := header[at].lower()) in ("op", "link", "type")}


def _first_two(header: list[str], chosen: dict[str, int]) -> dict[str, int]:
    """The ends, under names that we do not know."""
    known = {*WEIGHT_NAMES, "op", "link", "id", "time", "timestamp", "date"}
    if len(header) < 2 or any(not name or name.lower() in known for name in header[:2]) or chosen.get("weight", 2) < 2:
        raise BadInputError(f"which of {header!r:.200} are an edge's ends? Give --source-column and --target-column")
    return {"source": 0, "target": 1}


def _chosen_columns(header: list[str], options: FileOptions) -> dict[str, int]:
    asked = {"source": options.source_column, "target": options.target_column, "weight": options.weight_column}
    return {field: _column(header, name, f"--{field}-column") for field, name in asked.items() if name}


def _column(header: list[str], wanted: str, flag: str) -> int:
    for names in (header, [name.lower() for name in header], [name.lower().partition(":")[0] for name in header]):
        for name in (wanted, wanted.lower()):
            if name in names:
                return names.index(name)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(header):
        return int(wanted) - 1
    hint = suggest(wanted, header) if any(header) else f"with no header, give a number from 1 to {len(header)}"
    raise BadInputError(f"{flag}: there is no column {wanted!r}; {hint}")
