"""Matrix Market, as coordinates."""

import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import EDGE, Contents
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.source import Source
from pathwatch.files.sizes import counted_against, declared_size
from pathwatch.files.tables.splitting import Splitter, words

_COMMENT = re.compile(r"\s*(%|$)")


def matches(source: Source) -> bool:
    return _banner(source) is not None or (source.has_extension(".mtx") and _starts_with_sizes(source))


def _banner(source: Source) -> list[str] | None:
    found = re.match(r"%+\s*matrixmarket(.{0,200})", (source.comments or [source.first])[0], re.IGNORECASE)
    return found[1].lower().split() if found else None


def _starts_with_sizes(source: Source) -> bool:
    return bool(re.fullmatch(r"(\d+)\s+\1\s+\d+", source.first))


def read(source: Source) -> Contents:
    lines, banner = source.lines, _banner(source)
    if banner is not None and (
        len(banner) != 4
        or banner[:2] != ["matrix", "coordinate"]
        or banner[2] not in ("real", "double", "integer", "pattern")
        or banner[3] not in ("general", "symmetric")
    ):
        lines.number = 1
        raise BadInputError("expected a coordinate matrix that is real, integer or pattern, and general or symmetric")
    sizes = next((line.split() for line in lines if not _COMMENT.match(line)), [])
    if len(sizes) != 3 or not all(map(str.isdecimal, sizes)):
        raise BadInputError("expected the numbers of rows, columns and entries")
    rows, columns, entries = map(declared_size, sizes)
    if rows != columns:
        raise BadInputError(f"a graph's matrix is square, but this one is {rows} by {columns}")
    weighted = banner[2] != "pattern" if banner else len(next(lines.peek(), "").split()) > 2
    splitter = Splitter(lines, " ", 2 + weighted, words("ROW COLUMN" + " VALUE" * weighted, _COMMENT))
    return Contents(
        "Matrix Market" + (f", {banner[2]} and {banner[3]}" if banner else " without its banner"),
        counted_against(entries, splitter.blocks(dict(zip(EDGE, range(2 + weighted), strict=False)))),
        describes_graph=True,
        directed=banner[3] == "general" if banner else None,
        numbers=NumberParser(source.options.decimal or "point"),
        numbered=range(1, rows + 1),
    )
