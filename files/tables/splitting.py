"""Splits lines of text into columns: by pyarrow where a large block is regular, and else line by line.

The format's own parser of one line says what is right. A block goes to pyarrow only if both must agree on it, so
that neither the result nor an error depends on the size of the file. A small file never waits for pyarrow to load.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.files.contents import Block, Piece, buffered_blocks
from pathwatch.files.opening.lines import MAX_LINE, Lines

ARROW_AFTER = 2**19  # characters; before that, loading pyarrow would cost more than it saves
ARROW_BLOCK = 2**12  # characters; a smaller block is not worth the call

CellParser = Callable[[str], list[str]]  # gives all cells of a line, or none to pass over it; raises `BadInputError`


def words(shape: str, comment: re.Pattern[str]) -> CellParser:
    """For lines that look like `shape`, in which a word in lower case stands for itself."""
    first, *rest = shape.split()

    def parse(line: str) -> list[str]:
        if comment.match(line):
            return []
        cells = line.split()
        if len(cells) != 1 + len(rest) or (first.islower() and cells[0].lower() != first):
            raise BadInputError(f"expected {shape!r}")
        return cells

    return parse


class Splitter:
    def __init__(self, lines: Lines, delimiter: str, width: int, parse: CellParser, special: str = "") -> None:
        """`special` is a pattern for the start of a line that only `parse` can judge."""
        self._lines, self._delimiter, self._width, self._parse, self._special = lines, delimiter, width, parse, special

    def blocks(self, columns: dict[str, int]) -> Iterator[Piece]:
        lines, parse, wanted, size = self._lines, self._parse, list(columns.values()), 0

        def rows(line: str) -> list[list[str]]:
            return [[cells[at] for at in wanted]] if (cells := parse(line)) else []

        while lines.has_more():
            text = lines.buffered_text()
            size += len(text)
            if size > ARROW_AFTER and ARROW_BLOCK < len(text) <= MAX_LINE and (block := self._by_arrow(text, columns)):
                lines.drop_buffered(len(block))
                yield block
            else:
                yield from buffered_blocks(lines, rows, list(columns))

    def _by_arrow(self, text: str, columns: dict[str, int]) -> Block | None:
        if not self._is_regular(text):
            return None
        import pyarrow.csv  # slow to import

        data, names = text.encode(), sorted({str(at) for at in columns.values()})
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(self._width)))
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pyarrow.string()), include_columns=names
                ),
            )
        except pyarrow.ArrowInvalid:  # a row of another width
            return None
        first = self._lines.number + 1
        cells = {field: _whole(table[str(at)]) for field, at in columns.items()}
        return Block(cells, range(first, first + table.num_rows), is_padded=True)

    def _is_regular(self, text: str) -> bool:
        if not self._delimiter.isascii() or self._odd_line.search(f"\n{text[:5000]}") or self._odd_line.search(text):
            return False
        if "\r" in text and text.count("\r") != text.count("\r\n"):
            return False
        if self._delimiter == " " and (
            any(mark in text for mark in ("  ", " \n", " \r", *'"\t\v\f\x1c\x1d\x1e\x1f'))
            or text.endswith(" ")
            or (not text.isascii() and re.search(r"[^\S \r\n]", text))
        ):
            return False
        return '"' not in text or bool(self._plain_quotes.fullmatch(text))

    @cached_property
    def _odd_line(self) -> re.Pattern[str]:
        """Finds a line that may be blank, a comment, or special. pyarrow would drop a byte order mark."""
        special = f"|{self._special}(?!\\Z)" if self._special else ""
        return re.compile(rf'\n(?:[\s#%\ufeff{re.escape(self._delimiter)}]|"\s*"{special})')

    @cached_property
    def _plain_quotes(self) -> re.Pattern[str]:
        """Matches text in which quotes stand right at the ends of a cell, and have no line break between them."""
        mark = re.escape(self._delimiter)
        return re.compile(rf'(?:[^"]*+(?<![^{mark}\n])"[^"\r\n]*+(?:""[^"\r\n]*+)*+"(?![^{mark}\r\n]))*+[^"]*+')


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
