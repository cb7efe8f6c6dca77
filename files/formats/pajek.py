"""Pajek. Not through NetworkX, which misreads a file that has both arcs and edges, or lists of neighbours."""

import itertools
import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import BOTH_WAYS, EDGE, FORWARD, Contents, blocks_by_line
from pathwatch.files.numbers import NumberParser, is_number
from pathwatch.files.opening.source import Source
from pathwatch.files.places import Point
from pathwatch.files.sizes import declared_size

_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_CELL = re.compile(r'"[^"]*"|\S+')


def matches(source: Source) -> bool:
    return bool(re.match(r"\*(network\b|vertices\s+\d)", source.first, re.IGNORECASE))


def _cells(line: str) -> list[str]:
    return [] if line.lstrip().startswith("%") else [cell.strip('"') for cell in _CELL.findall(line)]


def read(source: Source) -> Contents:
    size, labels, points = _vertices(source)
    is_named = len(labels) == size == len(set(labels.values()))
    section, matrix_row = "", 0

    def name(number: str) -> str:
        if not (number.isdecimal() and 1 <= declared_size(number) <= size):
            raise BadInputError(f"the vertices must be numbers from 1 to {size}")
        return labels[int(number)] if is_named else str(int(number))

    def edges(line: str) -> list[tuple[str, str, str, str]]:
        nonlocal section, matrix_row
        if not (cells := _cells(line)):
            return []
        if cells[0].startswith("*"):
            section, matrix_row = cells[0].lower(), 0
            if section not in _SECTIONS:
                raise BadInputError(f"the section {cells[0]!r:.40} is not read; export the network alone")
            return []
        if section == "*matrix":
            start = name(str(matrix_row := matrix_row + 1))
            return [(start, name(str(at)), cell, section) for at, cell in enumerate(cells, 1) if cell.strip("0.")]
        if section.endswith("list"):
            return [(name(cells[0]), name(end), "1", section) for end in cells[1:]]
        if len(cells) < 2:
            raise BadInputError("expected two vertices, and perhaps a weight")
        has_weight = len(cells) > 2 and (len(cells) % 2 or is_number(cells[2]))  # the other attributes come in pairs
        return [(name(cells[0]), name(cells[1]), cells[2] if has_weight else "1", section)]

    if source.places is not None:
        for number, point in points.items():
            source.places.add(name(str(number)), point, False)
    return Contents(
        f"Pajek, vertices by {'label' if is_named else 'number'}",
        blocks_by_line(source.lines, edges, (*EDGE, "direction")),
        describes_graph=True,
        directed=_has_arcs(source),
        directions={"*edges": BOTH_WAYS, "*edgeslist": BOTH_WAYS, None: FORWARD},
        numbers=NumberParser(source.options.decimal),
    )


def _has_arcs(source: Source) -> bool:
    """Pajek itself writes an empty section of arcs into an undirected network."""
    lines = filter(None, (line.strip().lower() for line in source.lines.peek()))
    pairs = itertools.pairwise(lines)
    return any(line.startswith(("*arcs", "*matrix")) and not following.startswith("*") for line, following in pairs)


def _vertices(source: Source) -> tuple[int, dict[int, str], dict[int, Point]]:
    """Consume the section of vertices. Returns their count, their labels and their points."""
    size, labels, points = None, dict[int, str](), dict[int, Point]()
    for line in source.lines:
        if not (cells := _cells(line)) or (word := cells[0].lower()) == "*network":
            continue
        if word == "*vertices":
            size = declared_size(cells[1] if len(cells) > 1 else "")
        elif size is not None and word.startswith("*"):
            source.lines.put_back(line)
            return size, labels, points
        elif size is not None and 1 <= (number := declared_size(word)) <= size:
            labels[number] = cells[1] if len(cells) > 1 and cells[1] else word
            if len(cells) > 3 and all(re.fullmatch(r"-?\d*\.?\d+", cell) for cell in cells[2:4]):
                points[number] = float(cells[2]), float(cells[3])
        else:
            break
    raise BadInputError("expected '*Vertices COUNT', vertices with numbers up to that, and then '*Edges' or '*Arcs'")
