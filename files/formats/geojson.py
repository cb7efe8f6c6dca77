"""GeoJSON lines, as a collection or with one feature on each line. Their properties are the columns of a table."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pathwatch.errors import BadInputError, counted
from pathwatch.files.contents import Block, Contents
from pathwatch.files.documents import head
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source
from pathwatch.files.places import Point, could_be_degrees, metres
from pathwatch.files.tables.columns import is_weight_name, names_ends
from pathwatch.files.tables.edges import contents_of_table
from pathwatch.files.tables.points import VERTEX_NAMES
from pathwatch.files.tables.table import Table

_TYPE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[')
DECIMALS = 7  # ends are joined if they agree in so many, which in degrees is a centimetre


class Line(NamedTuple):
    feature: int  # counted from 1
    properties: dict[str, Any]
    parts: list[list[Point]]


def matches(source: Source) -> bool:
    first = source.first.lstrip("\x1e")
    if not first.startswith("{") or source.comments:
        return False
    is_message = first.endswith("}") and '"geometry"' not in first  # and so may be the only line of a pipe for now
    return not is_message and bool(_TYPE.search(first if first.endswith("}") else head(source)))


class Edge(NamedTuple):
    line: Line
    points: list[Point]
    length: float
    share: float  # of its line's length, and so of its weight


def read(source: Source) -> Contents:
    with reading_as("GeoJSON"):
        features = list(_features(source.lines.rest()))
        numbered = enumerate(features, 1)
        lines = [Line(at, dict(it.get("properties") or {}), parts) for at, it in numbered if (parts := _parts(it))]
        if source.places is not None:
            _add_points(source, features)
    if not lines:
        if source.wants_edges and features:
            raise BadInputError(f"has no LineString among its {counted(len(features), 'feature')}")
        return Contents("GeoJSON without lines", ())

    counts = Counter(name for line in lines for name in line.properties)
    # A property that only some lines have, such as a stray tag of OpenStreetMap, is not the weight unless it is named.
    stray = [it for it in counts if is_weight_name(it) and counts[it] < len(lines) and not source.options.weight_column]
    names = [name for name in counts if name not in stray]
    in_degrees = all(could_be_degrees(point) for line in lines for part in line.parts for point in part)
    has_named_ends = names_ends(names, source.options)
    edges = [edge for line in lines for edge in _edges_of(line, in_degrees, has_named_ends)]

    contents = contents_of_table(_table(source, names, edges, in_degrees), source)
    contents.describes_graph = True
    if others := len(features) - len(lines):
        contents.description += f", {counted(others, 'feature')} without a line skipped"
    if stray and contents.columns.get("weight", 0) >= len(names):
        contents.warnings.append(f"only some lines have a weight, in {stray[0]!r:.60}, so all weigh their length")
    if not has_named_ends:
        contents.warnings += _unjoined([edge.points for edge in edges])
    return contents


def _edges_of(line: Line, in_degrees: bool, has_named_ends: bool) -> list[Edge]:
    """Without named ends, the parts of a MultiLineString are edges of their own."""
    lengths = [sum(itertools.starmap(metres if in_degrees else math.dist, itertools.pairwise(it))) for it in line.parts]
    total = sum(lengths)
    if has_named_ends or len(line.parts) == 1:
        return [Edge(line, list(itertools.chain(*line.parts)), total, 1)]
    return [Edge(line, part, length, length / (total or 1)) for part, length in zip(line.parts, lengths, strict=True)]


def _table(source: Source, names: list[str], edges: list[Edge], in_degrees: bool) -> Table:
    def cell(edge: Edge, field: str, at: int) -> Any:
        if at >= len(names):
            return edge.length if field == "weight" else _name(edge.points[0 if field == "source" else -1])
        value = _cell(edge.line.properties.get(names[at]))
        if field.endswith("weight") and edge.share != 1:
            with suppress(TypeError, ValueError, OverflowError):  # the row is then refused for its weight
                return float(value) * edge.share
        return value

    def blocks(columns: dict[str, int]) -> Iterator[Block]:
        cells = {field: [cell(edge, field, at) for edge in edges] for field, at in columns.items()}
        if source.places is not None:
            for start, end, edge in zip(cells["source"], cells["target"], edges, strict=True):
                source.places.add_line(str(start), str(end), edge.points, in_degrees)
        yield Block(cells, [edge.line.feature for edge in edges])

    unit = "metres" if in_degrees else "length in the file's own units, which are not degrees"
    computed = {"source": "each line's first point", "target": "its last", "weight": f"its {unit}"}
    numbers = NumberParser(source.options.decimal)
    return Table("GeoJSON", names, blocks, numbers=numbers, computed=computed, unit="feature")


def _features(text: str) -> Iterator[dict[str, Any]]:
    decoder, gap, at = json.JSONDecoder(), re.compile(r"[\s\x1e]*"), 0
    while (found := gap.match(text, at)) and found.end() < len(text):
        document, at = decoder.raw_decode(text, found.end())
        yield from [document] if document.get("type") == "Feature" else document["features"]


def _parts(feature: dict[str, Any]) -> list[list[Point]]:
    geometry = feature.get("geometry") or {}
    if "paths" in geometry:
        raise BadInputError("is Esri's JSON, which is not read; export it as GeoJSON")
    if geometry.get("type") not in ("LineString", "MultiLineString"):
        return []
    parts = [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]
    return [[(float(point[0]), float(point[1])) for point in part] for part in parts if len(part) > 1]


def _add_points(source: Source, features: list[dict[str, Any]]) -> None:
    assert source.places is not None
    for feature in features:
        if (geometry := feature.get("geometry") or {}).get("type") == "Point":
            fields = {"id": feature.get("id")} | {
                key.lower(): it for key, it in (feature.get("properties") or {}).items()
            }
            if (vertex := next((fields[it] for it in VERTEX_NAMES if fields.get(it) is not None), None)) is not None:
                x, y, *_ = geometry["coordinates"]
                source.places.add(str(_cell(vertex)), (float(x), float(y)), None)


def _name(point: Point) -> str:
    return ",".join(f"{round(value, DECIMALS) + 0:.{DECIMALS}f}".rstrip("0").rstrip(".") for value in point)


def _cell(value: Any) -> Any:
    """GIS tools write whole numbers as 2.0, and a missing property is an empty cell."""
    return int(value) if type(value) is float and value.is_integer() else "" if value is None else value


def _unjoined(lines: list[list[Point]]) -> list[str]:
    ends = {line[at] for line in lines for at in (0, -1)}
    middles = {point for line in lines for point in line[1:-1] if point not in (line[0], line[-1])}
    if not (touching := ends & middles):
        return []
    return [
        f"lines join only at their ends, but at {counted(len(touching), 'point')}, such as {_name(min(touching))}, "
        "one ends on the middle of another; split them at junctions, or give the OpenStreetMap extract itself"
    ]
