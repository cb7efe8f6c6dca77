"""CSV, TSV, and the lists of SNAP and KONECT: one update a row."""

import csv
import itertools
import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import Contents
from pathwatch.files.formats import matrix
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.lines import MAX_LINE, Lines, is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.edges import contents_of_table
from pathwatch.files.tables.layout import Layout, find_layout, split
from pathwatch.files.tables.points import read_bare_points
from pathwatch.files.tables.splitting import Splitter
from pathwatch.files.tables.table import Table


def matches(source: Source) -> bool:
    return True


def read(source: Source) -> Contents:
    konect = (source.comments or [""])[0].lower().split()[:2]
    if konect == ["%", "bip"]:
        raise BadInputError("a bipartite KONECT file numbers both sides from 1; give one side other names")
    if not source.wants_edges and read_bare_points(source):
        return Contents("coordinates", ())
    if csv.field_size_limit() < MAX_LINE:
        csv.field_size_limit(MAX_LINE)
    doubts = [] if source.options.format else matrix.doubt(source)
    if (layout := find_layout(source)) is None:
        return Contents("empty", ())
    # pyarrow must leave to us a row that may be the header again, as in files that were joined.
    header = layout.has_header and rf'(?i:"? *{re.escape(layout.names[0])} *"? *{re.escape(layout.delimiter)})'
    splitter = Splitter(
        source.lines, layout.delimiter, len(layout.names), _RowParser(source.lines, layout), header or ""
    )
    table = Table(
        str(layout),
        layout.names,
        splitter.blocks,
        has_header=layout.has_header,
        sample=layout.sample,
        numbers=NumberParser(source.options.decimal, "," if layout.delimiter == ";" else "."),
        first_column=layout.first_column,
    )
    contents = contents_of_table(table, source)
    if not layout.has_header and (sizes := re.fullmatch(r"\d+ (\d{1,18})", " ".join(next(iter(layout.sample), [])))):
        contents.may_declare = int(sizes[1])
    contents.warnings += doubts + layout.warnings
    if konect in (["%", "sym"], ["%", "asym"]):
        contents.directed = konect[1] == "asym"
    return contents


class _RowParser:
    """Gives a line's cells. A quoted cell may take in the lines that follow."""

    def __init__(self, lines: Lines, layout: Layout) -> None:
        self._lines, self._layout = lines, layout
        self._header = [name.lower() for name in layout.names] if layout.has_header else [None]
        self._after_quote = re.compile(rf'(?<=[^"]") +(?=[{re.escape(layout.delimiter)}\r\n]|$)')

    def __call__(self, line: str) -> list[str]:
        layout, width = self._layout, len(self._layout.names)
        if line.lstrip()[:1] in "#%" and is_comment(line):
            return []
        if layout.delimiter == " ":
            cells = split(line, " ")
        else:
            cells = list(map(str.strip, self._quoted(line) if '"' in line else line.split(layout.delimiter)))
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            return cells
        if len(cells) > width or (len(cells) < width and layout.delimiter == " " and not layout.has_header):
            usual = "the header has" if layout.has_header else "most rows have"
            raise BadInputError(
                f"has {len(cells)} field{'s' * (len(cells) > 1)}, but {usual} {width}{layout.width_hint(cells)}"
            )
        cells += [""] * (width - len(cells))
        if cells[0].lower() == self._header[0] and [cell.lower() for cell in cells] == self._header:
            raise BadInputError("repeats the header")
        return cells

    def _quoted(self, line: str) -> list[str]:
        first = self._lines.number
        text = (self._after_quote.sub("", it) if '" ' in it else it for it in itertools.chain([line], self._lines))
        try:
            return next(csv.reader(text, delimiter=self._layout.delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            if self._lines.number == first and "end of data" not in str(error):
                raise BadInputError(str(error)) from None
            # Not a row that can be skipped, as it has swallowed others.
            self._lines.number = first
            raise csv.Error(f"a quote is not closed: {error}") from None
