"""Names the kinds of file that are not read, so that the refusal says what the file is."""

import re

from pathwatch.errors import BadInputError

_TO_GEOJSON = "convert it, as with `ogr2ogr lines.geojson FILE`"
_TO_TABLE = "save its edges as CSV or Parquet"
_UNPACK = "unpack it first"

# How each kind starts, what it is, and the way out.
_BINARY = [
    (rb"(?s)SQLite format 3\0.{52}GP", "a GeoPackage", _TO_GEOJSON),
    (rb"SQLite format 3\0", "an SQLite database", _TO_TABLE),
    (rb"\0\0\x27\x0a\0\0", "a shapefile", _TO_GEOJSON),
    (rb"fgb\x03", "FlatGeobuf", _TO_GEOJSON),
    (rb"\xff\xe0\x04o5[mc]2", "OpenStreetMap data as o5m", "convert it, as with `osmium cat FILE -o map.osm.pbf`"),
    (rb"(?s).{8}DUCK[\0-\x7f]\0\0", "a DuckDB database", _TO_TABLE),
    (rb"PGDMP[\0-\x08]", "a PostgreSQL dump", _TO_TABLE),
    (rb"Obj\x01", "Avro", _TO_TABLE),
    (rb"ORC[\0-\x08\x0b-\x1f]|ORC\n[\0-\x1f]", "ORC", _TO_TABLE),
    (rb"\x89HDF", "HDF5", _TO_TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "save its matrix as Matrix Market"),
    (rb"\x93NUMPY", "a NumPy array", _TO_TABLE),
    (rb"\x80[\x02-\x05]", "a Python pickle", _TO_TABLE),
    (rb"RD[AX][23]\n[AX]\n|X\n\0\0\0", "R data", _TO_TABLE),
    (rb"\xe2\x9b\xbe gt", "a graph-tool file", "save it as GraphML"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"\x1f\x9d", "compressed with `compress`", _UNPACK),
    (rb"%PDF-\d", "a PDF document", _TO_TABLE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a[\0-\xff][\0-\x1f]|II\*\0|MM\0\*", "an image", _TO_TABLE),
]
_TEXT = [
    (
        r"(?i)(strict\s+)?(di)?graph\b\s*(\w*|\"[^\"]*\")\s*\{|(strict\s+)?digraph(\s+\w+)?$",
        "DOT",
        "convert it with `gv2gml`",
    ),
    (r"(?i)<!doctype html|<html", "a web page", "download the file itself"),
    (r"version https://git-lfs", "a pointer of Git LFS", "get the file itself with `git lfs pull`"),
    (r"LEDA\.GRAPH", "a LEDA graph", "save it as GraphML"),
    (r">>(graph6|sparse6|digraph6)<<", "graph6 or a relative", "save it as GraphML"),
    (r"(?i)dl[\s,]+n\s*=", "a UCINET DL file", "save it as Pajek"),
    (r"nodedef>", "a GDF file", "save it as GEXF"),
    (r'\(tlp "', "a Tulip file", "save it as GML"),
    (r"@prefix\s+\w*:\s+<", "RDF", _TO_TABLE),
    (r'\{.{0,200}"type"\s*:\s*"Topology"', "TopoJSON", _TO_GEOJSON),
    (r"(?i)(create|merge)\s+\(\w*:|:begin$", "Cypher", "run it in Neo4j, and then `pathwatch import`"),
    (r"(?i)(create table|insert into)\s+\S+\s*(\(|values)|-- (PostgreSQL database|MySQL) dump", "SQL", _TO_TABLE),
]
_BY_EXTENSION = {".tgf": "TGF", ".lgl": "LGL"}  # their content looks like a table
_XML = {
    "kml": ("KML", _TO_GEOJSON),
    "gpx": ("GPX", _TO_GEOJSON),
    "osmChange": ("a change file of OpenStreetMap", "apply it to an extract with `osmium apply-changes`"),
    "Workbook": ("a spreadsheet in Excel's old XML format", "save it as xlsx"),
}


def refuse_binary(start: bytes) -> None:
    for pattern, kind, way_out in _BINARY:
        if re.match(pattern, start):
            raise _refusal(kind, way_out)


def refuse_text(name: str, first_line: str, xml_root: str | None) -> None:
    if kind := _BY_EXTENSION.get(name.lower()[-4:]):
        raise _refusal(kind, "save it as GraphML")
    for pattern, kind, way_out in _TEXT:
        if re.match(pattern, first_line[:1000]):
            raise _refusal(kind, way_out)
    if xml_root:
        raise _refusal(*_XML.get(xml_root, (f"XML with the root <{xml_root:.40}>", "save it as GraphML or GEXF")))


def _refusal(kind: str, way_out: str) -> BadInputError:
    return BadInputError(f"is {kind}, which is not read; {way_out}")
