"""Coordinates in tables: a row for each vertex, or for each edge the places of its ends."""

import math
import re
import struct
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.files.contents import ENDS, Block
from pathwatch.files.opening.lines import is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.places import Places, Point
from pathwatch.files.tables.table import Table

VERTEX_NAMES = ("vertex", "id", "name", "node", "node_id", "osmid", "stop_id", "")
# The names of x and y, and whether they are degrees. None if they are whenever they can be.
AXES: list[tuple[str, str, bool | None]] = [
    ("x", "y", False),
    *((x, y, True) for x in ("longitude", "lon", "lng", "long") for y in ("latitude", "lat")),
    ("stop_lon", "stop_lat", True),
    ("x_coord", "y_coord", None),
]
_OWN_IDS = {"stop_lon": ["stop_id"], "x_coord": ["node_id"]}  # GTFS and GMNS have names beside their ids
_GEOMETRY_NAMES = ("geometry", "wkt", "geom", "the_geom", "geom_way")
_CORNERS = ("x1", "y1", "x2", "y2")  # pgRouting's


def point_columns(header: list[str]) -> tuple[dict[str, int], bool | None] | None:
    """For a table of vertices: its columns, and whether they are in degrees."""
    names = [name.lower().partition(":")[0] if name.lower() != ":id" else "id" for name in header]
    for x, y, in_degrees in AXES:
        wanted = (*_OWN_IDS.get(x, ()), *VERTEX_NAMES)
        if x in names and y in names and (vertex := next((it for it in wanted if it in names), None)) is not None:
            columns = {"vertex": names.index(vertex), "x": names.index(x), "y": names.index(y)}
            return columns, None if vertex == "osmid" and not in_degrees else in_degrees
    return None


def read_points(table: Table, source: Source) -> bool:
    """Add the vertices of the table to the source's places. False if it is not a table of vertices."""
    assert source.places is not None
    if (found := point_columns(table.names)) is None:
        if not course_columns(table.names):
            source.fails_at = 1
            raise BadInputError("expected a header such as vertex,x,y or vertex,longitude,latitude")
        return False
    for piece in table.blocks(found[0]):
        if isinstance(piece, BadInputError):
            raise piece
        assert isinstance(piece, Block)
        for position, vertex, x, y in zip(piece.positions or (), *map(_listed, piece.columns.values()), strict=True):
            source.fails_at = position
            if x != "" or y != "":  # GTFS leaves some out
                source.places.add(vertex, _point(x, y), found[1])
        source.fails_at = None
    return True


def _listed(column: Any) -> list[Any]:
    cells = column if isinstance(column, list) else column.to_pylist()
    return [cell.strip() if type(cell) is str else cell for cell in cells]


def _point(*cells: Any) -> Point:
    try:
        x, y = (float(cell.replace(",", ".") if type(cell) is str else cell) for cell in cells)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise BadInputError(f"expected a vertex and two numbers, not {cells!r:.80}")
    return x, y


def read_bare_points(source: Source) -> bool:
    """Degrees without a header, with ids or else numbered from 0 below their count. False for any other file.

    Only a longitude beyond 90 degrees shows which column is which.
    """
    assert source.places is not None
    number = r"-?\d{1,3}\.\d{3,}"
    pattern = re.compile(rf"(?:([^\s,;]+)[\s,;]+)?({number})[\s,;]+({number})")
    has_count = source.first.isdecimal()
    if not (has_count or pattern.fullmatch(source.first)):
        return False
    source.lines.skip(has_count)
    rows: dict[str, Point] = {}
    for line in source.lines:
        if line.strip() and not is_comment(line):
            if not (found := pattern.fullmatch(line.strip())):
                raise BadInputError("expected a header such as vertex,x,y, or else degrees on every line")
            rows[found[1] or str(len(rows))] = float(found[2]), float(found[3])
    source.fails_at = 1
    axes = list(zip(*rows.values(), strict=True))
    is_longitude = [max(map(abs, axis)) > 90 for axis in axes]
    if sum(is_longitude) != 1 or any(max(axis) - min(axis) > 45 for axis in axes):
        raise BadInputError("expected a header such as vertex,x,y or vertex,latitude,longitude, to say which is which")
    for vertex, (first, second) in rows.items():
        source.places.add(vertex, (first, second) if is_longitude[0] else (second, first), True)
    return True


def course_columns(header: list[str]) -> dict[str, int]:
    """For a table of edges: the columns that say where each runs."""
    names = [name.lower() for name in header]
    columns = {name: names.index(name) for name in _CORNERS} if set(names).issuperset(_CORNERS) else {}
    geometry = next((name for name in _GEOMETRY_NAMES if name in names), None)
    return columns | ({"geometry": names.index(geometry)} if geometry else {})


def add_courses(block: Block, places: Places) -> None:
    """A row whose line cannot be read adds nothing, and its vertices may be placed by other rows."""
    cells = {
        field: _listed(column) for field, column in block.columns.items() if field in (*ENDS, *_CORNERS, "geometry")
    }
    for row, (start, end) in enumerate(zip(cells["source"], cells["target"], strict=True)):
        line = _line(cells["geometry"][row]) if "geometry" in cells else []
        if len(line) < 2 and "x1" in cells and all(corners := [str(cells[name][row]) for name in _CORNERS]):
            line = [_point(*corners[:2]), _point(*corners[2:])]
        if len(line) > 1:
            places.add_line(start, end, line, None)


def _line(cell: str | bytes | None) -> list[Point]:
    """The points of a line in well-known text, or of a LineString in well-known binary, which PostGIS writes in hex."""
    try:
        if isinstance(cell, str) and re.match(r"(?i)(SRID=\d+;)?(MULTI)?LINESTRING", cell):
            pairs = re.sub(r"[()]", " ", cell.partition("(")[2]).split(",")
            return [(float(x), float(y)) for x, y, *_ in map(str.split, pairs)]
        data = bytes.fromhex(cell) if isinstance(cell, str) else cell or b""
        order = "<" if data[0] else ">"
        (kind,) = struct.unpack_from(f"{order}I", data, 1)
        start = 13 if kind & 0x20000000 else 9  # after an SRID
        return list(struct.iter_unpack(f"{order}dd", data[start:])) if kind & ~0x20000000 == 2 else []
    except (ValueError, IndexError, TypeError, struct.error):
        return []
