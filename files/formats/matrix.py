"""A square matrix as a table, with or without labels. A cell that is 0, empty or infinite is no edge."""

from collections.abc import Iterator
from typing import NamedTuple

from pathwatch.errors import BadInputError, counted, option
from pathwatch.files.contents import EDGE, Contents, Piece, blocks_by_line
from pathwatch.files.numbers import NumberParser, is_number
from pathwatch.files.opening.lines import is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.columns import are_default_names
from pathwatch.files.tables.layout import DELIMITERS, TITLE_ROWS, headerless_sample, is_whole_file, split

_NO_EDGE = {"", "-", "0", "0.0", "inf", "infinity", "na", "nan", "null"}


class Square(NamedTuple):
    """One way to see the first lines of a file as a matrix."""

    delimiter: str
    above: list[str] | None  # the labels of the columns
    left: list[str] | None  # the labels of the first rows
    rows: list[list[str]]
    title_lines: int

    @property
    def has_empty_diagonal(self) -> bool:
        return all(_is_no_edge(row[at]) for at, row in enumerate(self.rows))

    @property
    def is_symmetric(self) -> bool:
        return all(row == [other[at] for other in self.rows] for at, row in enumerate(self.rows))

    @property
    def has_same_labels(self) -> bool:
        return bool(self.above and self.left and set(self.left) <= set(self.above))

    @property
    def is_convincing(self) -> bool:
        """A few rows of a few numbers may just as well be edges."""
        size = len(self.rows)
        if self.has_same_labels:
            assert self.left is not None
            return (
                self.has_empty_diagonal
                or (size > 4 and self.left == (self.above or [])[:size])
                or not any(map(is_number, self.left))
            )
        # The least size without and with symmetry. Labels above rule out most lists of edges.
        least = (4, 3) if self.above else (5, 4)
        return self.has_empty_diagonal and size >= least[self.is_symmetric]


def matches(source: Source) -> bool:
    return any(square.is_convincing for square in _squares(source))


def doubt(source: Source) -> list[str]:
    """A warning for a file that is read as a table."""
    for square in _squares(source):
        size, is_binary = len(square.rows), {cell for row in square.rows for cell in row} <= {"0", "1"}
        if size > 4 or square.has_empty_diagonal or (size == 4 and square.is_symmetric) or (size > 2 and is_binary):
            return [
                "was read as a list of edges, but it is square and may be a matrix; "
                f"if so, give {option('format', 'matrix')}"
            ]
    return []


def _is_no_edge(cell: str) -> bool:
    return cell.lower() in _NO_EDGE or (is_number(cell) and not cell.lower().partition("e")[0].strip("+-0.,"))


def _squares(source: Source) -> Iterator[Square]:
    """The likeliest first."""
    sample, options = headerless_sample(source), source.options
    for delimiter in options.delimiter or DELIMITERS if len(sample) > 1 else ():
        is_title = [
            len(split(line, delimiter)) < 2 and not is_number(line.strip(f"\r\n{delimiter}"))
            for line in sample[:TITLE_ROWS]
        ]
        if all(is_title) or len(sample) - (titles := is_title.index(False)) < 2:
            continue
        table = [split(line, delimiter) or [""] for line in sample[titles:]]
        for above, left, rows in _labellings(table):
            size = len(above) if above else max(map(len, rows))
            is_ragged = any(len(row) > size or (len(row) < size and delimiter == " ") for row in rows)
            if (
                options.header in (None, above is not None)
                and (len(rows) == size if is_whole_file(sample) else len(rows) <= size)
                and size > 1
                and not is_ragged
                and all(labels is None or (all(labels) and len(set(labels)) == len(labels)) for labels in (above, left))
                and all(is_number(cell) or cell.lower() in _NO_EDGE for row in rows[:20] for cell in row)
            ):
                yield Square(delimiter, above, left, [row + [""] * (size - len(row)) for row in rows], titles)


def _labellings(table: list[list[str]]) -> Iterator[tuple[list[str] | None, list[str] | None, list[list[str]]]]:
    """Each way to take labels off the table: those above, those to the left, and the rows that remain."""
    first, *rest = table
    left = [row[0] for row in rest]
    # The first column of any symmetric matrix repeats its first row. Then the corner is a number, or on the diagonal.
    is_bare = is_number(first[0]) or (
        all(row[at : at + 1] in (first[:1], []) for at, row in enumerate(rest, 1))
        and all(map(is_number, left))
        and left != sorted(left, key=lambda label: (len(label), label))
    )
    for above in () if is_bare else (first[1:], first):  # R may leave out the corner
        if set(left) <= set(above) or above[: len(left)] == [f"X{label}" for label in left] or are_default_names(above):
            yield above, left, [row[1:] for row in rest]
    yield None, None, table
    yield first, None, rest
    yield None, [row[0] for row in table], [row[1:] for row in table]


def read(source: Source) -> Contents:
    if (square := max(_squares(source), key=lambda it: it.is_convincing, default=None)) is None:
        raise BadInputError("expected a square of numbers, and the same labels above it and to its left if it has both")
    delimiter, size, lines = square.delimiter, len(square.rows[0]), source.lines
    header_lines = square.title_lines + (square.above is not None)
    names = square.above or list(map(str, range(size)))
    if square.left and not square.has_same_labels:  # all of them are needed first
        names = [(split(line, delimiter) or [""])[0] for line in lines.peek() if _has_cells(line)][header_lines:]
        names += [""] * (size - len(names))
    count, unseen = -header_lines, set(names)

    def edges(line: str) -> list[tuple[str, str, str]]:
        nonlocal count
        if not _has_cells(line) or (count := count + 1) <= 0:
            return []
        cells = split(line, delimiter)
        start = cells.pop(0) if square.left else names[min(count, size) - 1]
        if start not in unseen:
            raise BadInputError(
                "expected no more rows" if count > size else f"has no column, or is there twice: {start!r:.60}"
            )
        unseen.remove(start)
        if len(cells) > size or (len(cells) < size and delimiter == " "):
            raise BadInputError(f"has {counted(len(cells), 'number')}, but the matrix has {size} columns")
        return [(start, name, cell) for name, cell in zip(names, cells, strict=False) if not _is_no_edge(cell)]

    def pieces() -> Iterator[Piece]:
        yield from blocks_by_line(lines, edges, EDGE)
        if count < size:
            yield BadInputError(f"the matrix has {size:,} columns, but only {counted(count, 'row')}")

    naming = "by label" if square.above or square.left else "numbered from 0"
    return Contents(
        f"a matrix of {size:,} by {size:,}, vertices {naming}, 0 for no edge",
        pieces(),
        describes_graph=True,
        directed=None if square.is_symmetric else True,
        numbers=NumberParser(source.options.decimal, "," if delimiter == ";" else "."),
    )


def _has_cells(line: str) -> bool:
    return bool(line.strip(' \t\r\n,;"')) and not is_comment(line)
