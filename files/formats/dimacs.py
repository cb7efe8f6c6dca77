"""The formats of the DIMACS challenges and of PACE, with or without their `p` line, and DIMACS coordinates."""

import itertools
import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import EDGE, Contents
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.source import Source
from pathwatch.files.sizes import ANY_NUMBER, counted_against, declared_size
from pathwatch.files.tables.splitting import Splitter, words

# By the kind of problem, what a line of an edge looks like.
_ARC, _EDGE, _PAIR = "a SOURCE TARGET WEIGHT", "e SOURCE TARGET", "SOURCE TARGET"
_SHAPES = {"sp": _ARC, "edge": _EDGE, "edges": _EDGE, "col": _EDGE} | dict.fromkeys(
    ("tw", "td", "tdp", "ds", "cep"), _PAIR
)
_PROBLEM = re.compile(r"p\s+([a-z]+\s+\d+|aux\s+sp\s+co)\s+\d+", re.IGNORECASE)
_COMMENT = re.compile(r"\s*([cC](\s|$)|$)")
_LOOK_AHEAD = 200
_MAX_COMMENTS = 2**24  # characters


def matches(source: Source) -> bool:
    has_extension = source.has_extension(".gr", ".co", ".col", ".clq", ".dimacs")
    # The search is bounded, as an edge list may have a vertex "c".
    lines = (line.strip() for line in source.lines.peek(_MAX_COMMENTS) if not _COMMENT.match(line))
    first = next(lines, "")
    if _PROBLEM.fullmatch(first) or (has_extension and not first):
        return True
    if source.options.columns or not (found := re.match(r"[ae](?=\s+\d+\s+\d)", first)):
        return False
    pattern = re.compile(r"a\s+\d+\s+\d+\s+\S+" if found[0] == "a" else r"e\s+\d+\s+\d+")
    sample = [first, *itertools.islice(lines, _LOOK_AHEAD)]
    # A few lines such as "e 1 2" may be the weighted edges of a vertex "e".
    return all(map(pattern.fullmatch, sample)) and (found[0] == "a" or has_extension or len(sample) > 9)


def read(source: Source) -> Contents:
    lines = source.lines
    line = next(itertools.filterfalse(_COMMENT.match, lines), "")
    first = line.lower().split()
    lines.put_back(line)
    if has_sizes := first[:1] == ["p"]:
        lines.skip(1)
        if first[1:4] == ["aux", "sp", "co"]:
            return _read_places(source)
        if len(first) != 4:
            raise BadInputError("expected 'p KIND VERTICES EDGES'")
        if first[1] not in _SHAPES:
            raise BadInputError(
                f"a DIMACS problem of the kind {first[1]!r:.40} has no lengths; expected 'sp' or 'edge'"
            )
    shape = _SHAPES[first[1]] if has_sizes else _EDGE if first[:1] == ["e"] else _ARC
    tag = "" if shape is _PAIR else shape[0]
    columns = dict(zip(EDGE, range(len(tag), len(shape.split())), strict=False))
    pieces = Splitter(lines, " ", len(shape.split()), words(shape, _COMMENT), rf"(?!{tag} )" if tag else "[cC]").blocks(
        columns
    )
    return Contents(
        "DIMACS" + " without a 'p' line" * (not has_sizes),
        counted_against(declared_size(first[3]), pieces) if has_sizes else pieces,
        describes_graph=True,
        directed=shape is _ARC,
        numbers=NumberParser(source.options.decimal or "point"),
        numbered=range(1, declared_size(first[2]) + 1) if has_sizes else ANY_NUMBER,
    )


def _read_places(source: Source) -> Contents:
    if source.wants_edges or source.places is None:
        raise BadInputError("has the coordinates of a DIMACS graph, but not its edges, which are in the .gr file")
    split = words("v VERTEX LONGITUDE LATITUDE", _COMMENT)
    for cells in filter(None, map(split, source.lines)):
        try:
            point = int(cells[2]) / 1e6, int(cells[3]) / 1e6
        except (ValueError, OverflowError):
            raise BadInputError("expected millionths of a degree, as whole numbers") from None
        source.places.add(cells[1], point, None)
    return Contents("DIMACS coordinates", ())
