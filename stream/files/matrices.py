"""DIMACS and Matrix Market: a line that declares the size, and then one edge a line."""

import re
from collections.abc import Iterator
from typing import Any

from pathwatch.stream.errors import BadInputError, counted
from pathwatch.stream.files.common import FileContents, FileOptions, Row
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.numbers import NumberParser


def is_dimacs(lines: Lines) -> bool:
    """Checks the first line after the "c" comments. Stops at 1000 lines, as an edge list may have a vertex "c"."""
    for line, _ in zip(lines.peek(), range(1000), strict=False):
        if line.split()[:1] not in ([], ["c"], ["C"]):
            return bool(re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", line.strip(), re.IGNORECASE))
    return False


def read_dimacs(lines: Lines, options: FileOptions) -> FileContents:
    entries = (cells for line in lines if (cells := line.split()) and cells[0].lower() != "c")
    _, problem, size, count = next(entries)
    if problem.lower() not in ("sp", "edge", "edges", "col"):
        raise BadInputError(f"a DIMACS problem of the kind {problem!r} has no lengths; expected 'sp' or 'edge'")
    directed = problem.lower() == "sp"

    def edges() -> Iterator[list[str]]:
        yield from (cells[1:] if cells[0].lower() == "ea"[directed] else [] for cells in entries)

    shape = "'a SOURCE TARGET WEIGHT'" if directed else "'e SOURCE TARGET'"
    return FileContents("DIMACS", _rows(edges(), 2 + directed, int(size), int(count), shape, options), True, directed)


def read_matrix_market(lines: Lines, options: FileOptions) -> FileContents:
    banner = next(line for line in lines if line.strip()).lower().split()
    if (
        len(banner) != 5
        or banner[1:3] != ["matrix", "coordinate"]
        or banner[3] not in ("real", "double", "integer", "pattern")
        or banner[4] not in ("general", "symmetric")
    ):
        raise BadInputError("expected a coordinate matrix that is real, integer or pattern, and general or symmetric")
    entries = (cells for line in lines if (cells := line.split()) and not cells[0].startswith("%"))
    sizes = next(entries, [])
    if len(sizes) != 3 or not all(map(str.isdecimal, sizes)):
        raise BadInputError("expected the numbers of rows, columns and entries")
    if int(sizes[0]) != int(sizes[1]):
        raise BadInputError(f"a graph's matrix is square, but this one is {sizes[0]} by {sizes[1]}")
    weighted = banner[3] != "pattern"
    rows = _rows(entries, 2 + weighted, int(sizes[0]), int(sizes[2]), f"'ROW COLUMN{' VALUE' * weighted}'", options)
    return FileContents(f"Matrix Market, {banner[3]} and {banner[4]}", rows, True, banner[4] == "general")


def _rows(
    entries: Iterator[list[str]], width: int, size: int, declared: int, shape: str, options: FileOptions
) -> Iterator[Row]:
    numbers, count = NumberParser(options.decimal or "point", "."), 0
    for cells in entries:
        count += 1
        if len(cells) != width:
            yield BadInputError(f"expected {shape}")
        elif not all(end.isdecimal() and len(end) < 20 and 1 <= int(end) <= size for end in cells[:2]):
            yield BadInputError(f"the vertices must be numbers from 1 to {size}")
        else:
            fields: dict[str, Any] = {"source": int(cells[0]), "target": int(cells[1])}
            yield fields | {"weight": numbers.read(cells[2]) if width == 3 else 1}
    if count != declared:
        yield BadInputError(f"the file has {counted(count, 'edge')}, but declares {declared:,}")
