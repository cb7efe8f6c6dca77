"""Finds how a table is laid out: its delimiter, and where its title, its header and its rows are."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pathwatch.errors import BadInputError, counted, option
from pathwatch.files.numbers import is_number
from pathwatch.files.opening.lines import MAX_LINE, checked_length, is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.columns import are_default_names, is_known_header

SAMPLE_ROWS = 200
SAMPLE_CHARACTERS = 500_000
TITLE_ROWS = 10
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[;,\t]*', re.IGNORECASE)


@dataclass
class Layout:
    delimiter: str
    names: list[str]  # one for each column
    has_header: bool
    sample: list[list[str]]  # the first rows
    title_lines: int = 0
    first_column: int = 0  # 1 if the rows start with their own names or numbers
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        parts = [DELIMITERS.get(self.delimiter, repr(self.delimiter)), "a header" if self.has_header else "no header"]
        parts += [f"{counted(self.title_lines, 'title line')} skipped"] * bool(self.title_lines)
        return "a table with " + ", ".join(parts + ["row names in column 1"] * self.first_column)

    def width_hint(self, cells: list[str]) -> str:
        """Advice for a row of another width, if the first rows show that it would help."""
        if self.has_header:
            is_numbered = len(cells) == len(self.names) + 1 and self.sample[:1] == [cells] and self.delimiter in "\t "
            hint = f"; if each row starts with a name of its own, as in R, give {option('row_names', True)}"
            return hint if is_numbered else ""
        starts = [row[0] for row in self.sample if row]
        has_decimals = any(is_number(cell) and not cell.isdecimal() for row in self.sample for cell in row)
        usual = sum(len(row) == len(self.names) for row in self.sample)
        fits = len(set(starts)) == len(starts) and not has_decimals and usual < 0.9 * len(starts)
        return f"; for a vertex and its neighbours on each line, give {option('format', 'adjacency-list')}" * fits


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


def _content(source: Source) -> Iterator[tuple[int, str]]:
    """The first lines that have cells, each with its index among the lines that are not consumed yet."""
    _, count, size = source.comments, 0, 0
    for at, line in enumerate(source.lines.peek()):
        if len(line) > MAX_LINE:
            source.lines.number += at + 1
            checked_length(line)
        if line.strip(' \t\r\n,;"') and not is_comment(line):
            yield at, line
            count, size = count + 1, size + len(line)
            if count == SAMPLE_ROWS or (size > SAMPLE_CHARACTERS and count > 2):
                return


def is_whole_file(sample: list[str]) -> bool:
    return len(sample) < SAMPLE_ROWS and sum(map(len, sample)) <= SAMPLE_CHARACTERS


def headerless_sample(source: Source) -> list[str]:
    """The first lines, for guessing a format. None are read past a known header, and then the result is empty."""
    options = source.options
    if source.sample is None:
        source.sample = []
        is_table = (options.source_column or options.target_column or options.row_names) and not options.format
        for _, line in () if is_table else _content(source):
            may_be_header = len(source.sample) < TITLE_ROWS and not options.format
            if may_be_header and _has_known_header(line, source, options.delimiter or DELIMITERS):
                source.sample = []
                break
            source.sample.append(line)
    return source.sample


def find_layout(source: Source) -> Layout | None:
    """Consume the lines before the first data row, and return the layout. None if the file has no rows."""
    given = source.options.delimiter
    delimiters = [given] if given else list(DELIMITERS)
    sample: list[tuple[int, str]] = []
    for at, line in _content(source):
        if not sample and (declared := _DECLARED_DELIMITER.fullmatch(line.strip("\r\n "))):
            delimiters = [given or declared[1]]
        # After a known header, stop at the first data row: the input may be a pipe that has no more lines yet.
        elif layout := _under_known_header(source, sample, line, delimiters):
            return layout
        else:
            sample.append((at, line))
    if not sample:
        return None
    return _under_known_header(source, sample, None, delimiters) or _from_sample(source, sample, delimiters)


def _under_known_header(
    source: Source, sample: list[tuple[int, str]], row: str | None, delimiters: list[str]
) -> Layout | None:
    """The layout, if the sample's last line is a known header and `row` fits below it.

    `row` is checked because a title may also contain words such as "from" and "to".
    """
    options = source.options
    if options.header is False or not 0 < len(sample) <= TITLE_ROWS:
        return None
    *titles, (at, line) = sample
    for delimiter in delimiters:
        header = split(line, delimiter)
        if not is_known_header(header, source):
            continue
        cells = split(row or "", delimiter)
        has_row_names = options.row_names or _has_row_names(line, row or "", delimiter)
        if (
            row
            and delimiter == " "
            and len(cells) != len(header) + has_row_names
            and "op" not in map(str.lower, header)
        ):
            continue
        if row and str(cells).lower() != str(header).lower() and _has_known_header(row, source, "\t;,|"):
            continue
        if not options.header and len(titles) > 1 and all(len(split(it, delimiter)) == len(header) for _, it in titles):
            source.lines.number += at + 1
            raise BadInputError(f"may be a header or a row; give {option('header', True)} or {option('header', False)}")
        source.lines.skip(at + 1)
        return Layout(delimiter, [""] * has_row_names + header, True, [cells], len(titles), has_row_names)
    return None


def _has_row_names(header: str, row: str, delimiter: str) -> bool:
    """R's `write.table` quotes its header and its row names, and has no name for the column of those."""
    is_quoted = (
        header.startswith('"') and row.startswith('"') and header.count('"') == 2 * len(split(header, delimiter))
    )
    return is_quoted and len(split(row, delimiter)) == len(split(header, delimiter)) + 1


def _has_known_header(line: str, source: Source, delimiters: Iterable[str]) -> bool:
    return any(is_known_header(split(line, delimiter), source) for delimiter in delimiters)


def _from_sample(source: Source, sample: list[tuple[int, str]], delimiters: list[str]) -> Layout:
    lines, options = source.lines, source.options
    tables = {delimiter: [split(line, delimiter) for _, line in sample] for delimiter in delimiters}
    delimiter = max(tables, key=lambda it: _delimiter_score(tables[it], it))
    rows, width = tables[delimiter], _usual_width(tables[delimiter])
    if width < 2:
        lines.number += sample[0][0] + 1
        raise BadInputError(
            f"expected a source and a target, but found {sample[0][1].strip()[:60]!r}; see {option('delimiter')}"
        )
    if len(rows) > 1 and (options.row_names or _has_row_names(sample[0][1], sample[1][1], delimiter)):
        rows[0] = [""] * (len(rows[0]) < width) + rows[0]
    title = sum(1 for _ in itertools.takewhile(lambda row: _is_title(row, width, rows, delimiter), rows[:TITLE_ROWS]))
    first, *rest = rows[title:]
    has_index = options.row_names or (options.header is not False and first[0] in ("", "Unnamed: 0") and width > 2)
    is_header = options.header or (has_index and options.header is None)
    if is_header and are_default_names(first[has_index:]) and not options.columns:
        lines.skip(sample[title][0] + 1)
        return Layout(delimiter, [""] * width, False, rest, title, int(has_index))
    if options.header or (options.header is None and _is_header(first, rest)):
        lines.skip(sample[title][0] + 1)
        return Layout(delimiter, first + [""] * (width - len(first)), True, rest, title, int(has_index))
    lines.skip(sample[title][0])
    if has_index and not (options.row_names or options.columns or options.skip_bad):
        lines.number += 1
        raise BadInputError(
            "starts with an empty cell, as a matrix does, but what follows is not a square of numbers with "
            "the same labels above and to the left"
        )
    comment = source.comments[-1].lstrip("#%") if source.comments else ""
    names = max(split(comment, delimiter), comment.split(), key=len)
    names = names if len(names) == width and is_known_header(names, source) else [""] * width
    layout = Layout(delimiter, names, False, rows[title:], title, int(options.row_names))
    has_spare_column = (title and len(rows[title - 1]) == width - 1) or (width > 3 and len(rest) > 1)
    if has_spare_column and _counts_from_one(layout.sample) and not (options.columns or options.row_names):
        layout.warnings.append(
            f"column 1 counts the rows, so it may not be the source; if so, give {option('row_names', True)}"
        )
    if options.header is None and width > 2 and are_default_names(first) and not any("0" in row[:2] for row in rest):
        layout.warnings.append(
            f"the first row was read as an edge, but may be the header of pandas; if so, give {option('header', True)}"
        )
    return layout


def _counts_from_one(rows: list[list[str]]) -> bool:
    return all(row[:1] == [str(at)] for at, row in enumerate(rows, 1))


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
    known = [any(cell in other for other in rows if other is not row) for cell in row[:20]]
    is_vertex = known[0] or sum(known) > len(known) / 2
    return len(row) != width and not (is_vertex or is_number(row[0]) or is_number(row[-1]))


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    """True if the first row has no numbers, none of its cells recurs below, and some column below is numeric."""
    below = {cell for row in rest for cell in row}
    numeric = (all(len(row) > at and is_number(row[at]) for row in rest) for at in range(len(first)))
    return bool(rest) and not any(is_number(cell) or cell in below for cell in first) and any(numeric)
