"""Reads the file of coordinates at which the page draws a graph's vertices."""

import csv
import math
import statistics
from typing import TypeAlias

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files.layout import DELIMITERS, TITLE_ROWS, is_comment, split
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.text import open_text

Coordinates: TypeAlias = dict[str, tuple[float, float]]

NAMES = {
    "vertex": ("vertex", "id", "name", "node"),
    "x": ("x", "longitude", "lon", "lng"),
    "y": ("y", "latitude", "lat"),
}


def read_coordinates(path: str) -> Coordinates:
    lines = None
    try:
        with open_text(path) as text:
            lines = Lines(text, may_guess=True)
            return _read(lines)
    except (BadInputError, csv.Error, UnicodeError, EOFError) as error:
        raise BadInputError(f"http.coordinates: {path}, line {lines.number if lines else 1}: {error}") from None
    except OSError as error:
        raise BadInputError(f"http.coordinates: {path}: {error.strerror or error}") from None


def _read(lines: Lines) -> Coordinates:
    delimiter, columns, degrees = _header(lines)
    found = {}
    for line in lines:
        if not is_comment(line) and (cells := split(line, delimiter)):
            try:
                vertex, *place = (cells[at] for at in columns)
                x, y = (float(cell.replace(",", ".")) for cell in place)
            except (IndexError, ValueError):
                x = y = math.nan
            if not math.isfinite(x + y):
                raise BadInputError(f"expected a vertex and two numbers, not {line.strip()[:60]!r}")
            found[vertex] = x, y
    if degrees and found:  # a degree of longitude is shorter away from the equator
        narrowing = max(0.1, math.cos(math.radians(statistics.fmean(y for _, y in found.values()))))
        return {vertex: (x * narrowing, y) for vertex, (x, y) in found.items()}
    return found


def _header(lines: Lines) -> tuple[str, list[int], bool]:
    """The delimiter, the columns of the vertex, x and y, and whether those are degrees."""
    for line in lines:
        for delimiter in DELIMITERS:
            cells = [cell.lower() for cell in split(line, delimiter)]
            found = [next((name for name in names if name in cells), "") for names in NAMES.values()]
            if all(found):
                return delimiter, [cells.index(name) for name in found], found[1] != "x"
        if lines.number > TITLE_ROWS:
            break
    lines.number = 1
    raise BadInputError("expected a header such as vertex,x,y or vertex,longitude,latitude")
