"""The table of formats, and how a file's format is guessed from its content."""

import itertools
import re
from typing import Protocol

from pathwatch.errors import BadInputError, option, suggest
from pathwatch.files.contents import Contents
from pathwatch.files.documents import xml_root
from pathwatch.files.formats import (
    adjacency_list,
    dimacs,
    edgelist,
    geojson,
    gexf,
    gml,
    graphml,
    json_lines,
    matrix,
    matrix_market,
    metis,
    node_link,
    osm,
    pajek,
    parquet,
    sif,
    spreadsheet,
    table,
    tntp,
)
from pathwatch.files.opening import unread
from pathwatch.files.opening.containers import unpack
from pathwatch.files.opening.source import Source


class Format(Protocol):
    def matches(self, source: Source) -> bool:
        """It may look ahead, but no further than it must, as the source may be a live pipe."""

    def read(self, source: Source) -> Contents: ...


# By the name that --format takes. The first that matches is taken.
FORMATS: dict[str, Format] = {
    "parquet": parquet,
    "spreadsheet": spreadsheet,
    "osm": osm,
    "graphml": graphml,
    "gexf": gexf,
    "geojson": geojson,
    "node-link": node_link,
    "json-lines": json_lines,
    "matrix-market": matrix_market,
    "dimacs": dimacs,
    "gml": gml,
    "pajek": pajek,
    "tntp": tntp,
    "edgelist": edgelist,
    "adjacency-list": adjacency_list,
    "metis": metis,
    "matrix": matrix,
    "sif": sif,
    "table": table,
}
_BY_BYTES: tuple[Format, ...] = (parquet, spreadsheet, osm)  # known before any text is decoded
_C_COMMENT = re.compile(r"//|/\*|\*(/|\s|$)")


def contents_of(source: Source) -> Contents:
    """Take an open file out of its containers, and start to read it."""
    name = source.options.format
    if name is not None and name not in FORMATS:
        raise BadInputError(f"{option('format')}: unknown format {name!r}; {suggest(name, FORMATS)}")
    unpack(source)
    unread.refuse_binary(source.start)
    found = next((it for it in _BY_BYTES if it.matches(source)), None)
    if name and found and found is not FORMATS[name] and not (found is spreadsheet and name in ("table", "matrix")):
        raise BadInputError(
            f"{option('format', name)} does not fit, "
            f"as the file is {next(it for it in FORMATS if FORMATS[it] is found)}"
        )
    found = found or (FORMATS[name] if name else _guess(source))
    if source.member and found is not spreadsheet:
        raise BadInputError(f"is neither an archive nor a spreadsheet, so it has no {source.member!r} inside")
    return found.read(source)


def _guess(source: Source) -> Format:
    root = xml_root(source)
    lines = map(str.strip, itertools.islice(source.lines.peek(), 1000))
    first = next((line for line in lines if line and not _C_COMMENT.match(line)), "")
    unread.refuse_text(source.name, first, None if root in ("graphml", "gexf") else root)
    return next(found for found in FORMATS.values() if found not in _BY_BYTES and found.matches(source))
