"""METIS: the sizes, and then for each vertex a line of its neighbours, which are numbered from 1."""

import itertools
import re
from collections.abc import Iterator

from pathwatch.errors import BadInputError, counted
from pathwatch.files.contents import EDGE, Contents, Piece, blocks_by_line
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.source import Source
from pathwatch.files.sizes import declared_size
from pathwatch.files.tables.layout import SAMPLE_ROWS, headerless_sample

_SIZES = re.compile(r"(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?")


class _Parser:
    def __init__(self, first: str) -> None:
        if not (found := _SIZES.fullmatch(first)):
            raise BadInputError("expected the numbers of vertices and edges, and perhaps the flags for weights")
        self.vertices, self.edges = declared_size(found[1]), declared_size(found[2])
        has_size, has_weights, self.is_weighted = (flag == "1" for flag in (found[3] or "").zfill(3))
        self._skipped = has_size + has_weights * int(found[4] or 1)  # the numbers about the vertex itself
        self.vertex = self.arcs = 0

    def arcs_of(self, line: str) -> list[tuple[str, str, str]]:
        if line.startswith("%") or (self.vertex >= self.vertices and not line.strip()):
            return []
        self.vertex += 1
        cells, step = line.split()[self._skipped :], 1 + self.is_weighted
        if len(cells) % step:
            raise BadInputError("expected a weight after each neighbour")
        self.arcs += len(cells) // step
        return [(str(self.vertex), cells[at], cells[at + 1] if step == 2 else "1") for at in range(0, len(cells), step)]


def matches(source: Source) -> bool:
    """An edge list can look the same, but hardly with the right counts and with every edge listed at both ends."""
    if not _SIZES.fullmatch(source.first) or not headerless_sample(source):
        return False
    lines = list(itertools.islice(source.lines.peek(), 1, SAMPLE_ROWS))
    try:
        parser = _Parser(source.first)
        rows = list(map(parser.arcs_of, lines))
        arcs = {(int(start), declared_size(end)) for row in rows for start, end, _ in row}
    except BadInputError:
        return False
    inner = {(start, end) for start, end in arcs if end <= parser.vertex}
    if not arcs or not all(start != end and 0 < end <= parser.vertices for start, end in arcs):
        return False
    if any((end, start) not in inner for start, end in inner):
        return False
    if len(lines) < SAMPLE_ROWS - 1 and (parser.vertex, parser.arcs) == (parser.vertices, 2 * parser.edges):
        return True
    is_ragged = len({len(row) for row in rows if row}) > 1
    return (
        source.has_extension(".metis")
        or len(inner) > 9
        or (is_ragged and (len(arcs) > 99 or source.has_extension(".graph")))
    )


def read(source: Source) -> Contents:
    first = source.first
    source.lines.skip(bool(first))
    parser = _Parser(first)

    def pieces() -> Iterator[Piece]:
        yield from blocks_by_line(source.lines, parser.arcs_of, EDGE)
        if parser.arcs != 2 * parser.edges:
            yield BadInputError(
                f"the file lists {counted(parser.arcs, 'neighbour')}, but declares {parser.edges:,} edges, "
                "each of which is listed at both its ends"
            )

    return Contents(
        "METIS, which lists each edge twice" + ", every weight 1" * (not parser.is_weighted),
        pieces(),
        describes_graph=True,
        numbers=NumberParser(source.options.decimal or "point"),
        numbered=range(1, parser.vertices + 1),
    )
