"""Finds how a table is laid out: its delimiter, and where its title, its header and its rows are."""

import csv
import itertools
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from pathwatch.stream.errors import BadInputError, counted
from pathwatch.stream.files.columns import chosen_columns, is_known_header, is_time_name, named_columns
from pathwatch.stream.files.common import FileOptions
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.numbers import is_number

SAMPLE_ROWS = 200
TITLE_ROWS = 10
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d")


@dataclass
class Layout:
    delimiter: str
    header: list[str] | None
    width: int
    columns: dict[str, int]  # maps each field of an update, and Gephi's "type", to its column
    title_lines: int = 0

    def __str__(self) -> str:
        named = [
            f"{field} from " + (repr(self.header[at]) if self.header else f"column {at + 1}")
            for field, at in self.columns.items()
        ]
        parts = [DELIMITERS.get(self.delimiter, repr(self.delimiter)), "a header" if self.header else "no header"]
        parts += [f"{counted(self.title_lines, 'title line')} skipped"] * bool(self.title_lines)
        parts += named
        if "weight" not in self.columns:
            unused = [name for at, name in enumerate(self.header or ()) if name and at not in self.columns.values()]
            parts.append("every weight 1" + f" (--weight-column can name one of {unused!r:.200})" * bool(unused))
        return ", ".join(parts)


def is_comment(line: str) -> bool:
    """A line such as `#python,#rust` is a data row, not a comment."""
    line = line.lstrip()
    return line.startswith(("#", "%")) and not (re.match(r".\w", line) and re.search(r"[,;|\t]\S", line))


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
    """Consume the lines before the first data row, and return the layout. None if the file has no rows."""
    delimiters = [options.delimiter] if options.delimiter else list(DELIMITERS)
    sample: list[tuple[int, str]] = []
    comment = ""
    for at, line in enumerate(lines.peek()):
        if not sample and (declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', line.strip("\r\n "), re.IGNORECASE)):
            delimiters = [options.delimiter or declared[1]]
        elif is_comment(line):
            comment = comment if sample else line.strip().lstrip("#%")
        elif line.strip(' \t\r\n,;"'):
            # After a known header, stop at the first data row: the input may be a pipe that has no more lines yet.
            if layout := _under_known_header(lines, sample, line, delimiters, options):
                return layout
            sample.append((at, line))
            if len(sample) == SAMPLE_ROWS:
                break
    if not sample:
        return None
    layout = _under_known_header(lines, sample, None, delimiters, options)
    return layout or _from_sample(lines, sample, comment, delimiters, options)


def _under_known_header(
    lines: Lines, sample: list[tuple[int, str]], row: str | None, delimiters: list[str], options: FileOptions
) -> Layout | None:
    """The layout, if the sample's last line is a known header and `row` fits below it.

    `row` is checked because a title may also contain words such as "from" and "to".
    """
    if options.header is False or not 0 < len(sample) <= TITLE_ROWS:
        return None
    *titles, (at, line) = sample
    for delimiter in delimiters:
        header = split(line, delimiter)
        if not is_known_header(header, options):
            continue
        if row and delimiter == " " and len(split(row, " ")) != len(header) and "op" not in map(str.lower, header):
            continue
        if row and str(split(row, delimiter)).lower() != str(header).lower() and _has_known_header(row, options):
            continue
        if not options.header and len(titles) > 1 and all(len(split(it, delimiter)) == len(header) for _, it in titles):
            lines.number = at + 1
            raise BadInputError("may be a header or a row; give --header or --no-header")
        lines.skip(at + 1)
        return Layout(delimiter, header, len(header), named_columns(header, options), len(titles))
    return None


def _has_known_header(line: str, options: FileOptions) -> bool:
    return any(is_known_header(split(line, delimiter), options) for delimiter in DELIMITERS if delimiter != " ")


def _from_sample(
    lines: Lines, sample: list[tuple[int, str]], comment: str, delimiters: list[str], options: FileOptions
) -> Layout:
    tables = {delimiter: [split(line, delimiter) for _, line in sample] for delimiter in delimiters}
    delimiter = max(tables, key=lambda it: _delimiter_score(tables[it], it))
    rows, width = tables[delimiter], _usual_width(tables[delimiter])
    if width < 2:
        lines.number = sample[0][0] + 1
        raise BadInputError(f"expected a source and a target, but found {sample[0][1].strip()[:60]!r}; see --delimiter")
    title = sum(1 for _ in itertools.takewhile(lambda row: _is_title(row, width, rows, delimiter), rows[:TITLE_ROWS]))
    first, *rest = rows[title:]
    if options.header or (options.header is None and _is_header(first, rest)):
        lines.skip(sample[title][0] + 1)
        return Layout(delimiter, first, max(width, len(first)), named_columns(first, options), title)
    lines.skip(sample[title][0])
    names = max(split(comment, delimiter), comment.split(), key=len)
    if len(names) == width and is_known_header(names, options):
        columns = named_columns(names, options)
    else:
        names, columns = [""] * width, {"source": 0, "target": 1} | chosen_columns([""] * width, options)
    if "weight" not in columns and not options.unweighted and width > 2 and 2 not in columns.values():
        cell = next((row[2] for row in rows[title:] if len(row) > 2 and _is_time(row[2])), None)
        if cell or is_time_name(names[2]):
            lines.number = 0
            raise BadInputError(
                f"column 3 looks like a time ({cell or names[2]}), not a weight; give --unweighted, or "
                "--weight-column with the number of the column that holds the weight"
            )
        columns["weight"] = 2
    return Layout(delimiter, None, width, columns, title)


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _delimiter_score(rows: list[list[str]], delimiter: str) -> tuple[bool, ...]:
    """A score for the delimiter. The right one gives rows of equal width, and numbers in the third column.

    Counting delimiters is not enough, because names may contain commas or spaces, and weights may contain commas.
    """
    width = _usual_width(rows)
    usual = [row for row in rows if len(row) == width]
    weighted = width > 2 and 2 * sum(is_number(row[2]) and all(row[:2]) for row in usual) >= len(usual)
    unsplit = any(mark in cell for row in usual for cell in row for mark in ";\t")
    return width > 1, len(usual) >= 0.8 * len(rows) - 1, not unsplit, weighted, delimiter != " ", width == 2


def _is_title(row: list[str], width: int, rows: list[list[str]], delimiter: str) -> bool:
    if delimiter != " ":
        return len(row) == 1 and not is_number(row[0])
    is_vertex = any(row[0] in other for other in rows if other is not row)
    return len(row) != width and not (is_vertex or is_number(row[0]) or is_number(row[-1]))


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    """True if the first row has no numbers, none of its cells recurs below, and some column below is numeric."""
    below = {cell for row in rest for cell in row}
    numeric = (all(len(row) > at and is_number(row[at]) for row in rest) for at in range(len(first)))
    return bool(rest) and not any(is_number(cell) or cell in below for cell in first) and any(numeric)


def _is_time(cell: str) -> bool:
    """Whether the cell is a date, or a Unix time in any unit from seconds to nanoseconds."""
    with suppress(ValueError):
        return 1e7 <= float(cell.replace(",", ".")) < 1e19
    return bool(_DATE.match(cell))
