"""CSV, TSV, and the lists of SNAP and KONECT: one update a row."""

import csv
from collections.abc import Iterator
from typing import Any

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files.layout import COMMENTS, Layout, find_layout, split, trimmed
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.numbers import Numbers
from pathwatch.stream.files.parts import FileOptions, Reading, Row


def read_table(lines: Lines, options: FileOptions) -> Reading:
    konect = next(lines.peek(), "").lower().split()[:2]
    directed = konect == ["%", "asym"] if konect in (["%", "sym"], ["%", "asym"]) else None
    if (layout := find_layout(lines, options)) is None:
        return Reading("empty", iter(()))
    if layout.columns["source"] == layout.columns["target"]:
        raise BadInputError("the source and the target are one column; give both --source-column and --target-column")
    return Reading(f"a table with {layout}", _rows(lines, layout, options), directed=directed)


def read_adjacency_list(lines: Lines) -> Reading:
    rows: Iterator[Row] = (
        {"source": cells[0], "target": target}
        for line in lines
        if not line.lstrip().startswith(COMMENTS)
        for cells in [split(line, " ")]
        for target in cells[1:]
    )
    return Reading("an adjacency list", rows)


def _rows(lines: Lines, layout: Layout, options: FileOptions) -> Iterator[Row]:
    numbers = Numbers(options.decimal, "," if layout.delimiter == ";" else ".")
    # Below a header, # may well begin a vertex's name.
    text = (line for line in lines if layout.header or not line.lstrip().startswith(COMMENTS))
    cells: Iterator[list[str]]
    if layout.delimiter == " ":
        cells = (split(line, " ") for line in text)
    else:
        cells = map(trimmed, csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True, strict=True))
    for row in filter(None, cells):
        try:
            if len(row) > 1 or not row[0].startswith(COMMENTS):
                yield _fields(row, layout, numbers)
        except BadInputError as error:
            yield error


def _fields(row: list[str], layout: Layout, numbers: Numbers) -> dict[str, Any]:
    if len(row) > layout.width or (len(row) < layout.width and layout.delimiter == " " and not layout.header):
        hint = "; for a vertex and its neighbours on each line, give --adjacency-list" * (layout.delimiter == " ")
        usual = "the header has" if layout.header else "most rows have"
        raise BadInputError(f"has {len(row)} field{'s' * (len(row) > 1)}, but {usual} {layout.width}{hint}")
    if layout.header and row[0].lower() == layout.header[0].lower() and str(row).lower() == str(layout.header).lower():
        raise BadInputError("repeats the header")
    fields: dict[str, Any] = {name: row[at] if at < len(row) else "" for name, at in layout.columns.items()}
    op = fields["op"] = fields.get("op", "").lower() or "set"
    if op == "delete_vertex":
        fields["vertex"] = fields["source"]
    if fields.get("link") == "":
        del fields["link"]
    if fields.pop("type", "").lower() == "undirected":
        fields["directed"] = False
    if "weight" in fields and op == "set":
        fields["weight"] = numbers.read(fields["weight"])
    return fields
