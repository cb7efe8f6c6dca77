"""CSV, TSV, and the lists of SNAP and KONECT: one update a row."""

import csv
import re
from collections.abc import Iterator
from typing import Any

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files.common import FileContents, FileOptions, Row
from pathwatch.stream.files.layout import Layout, find_layout, is_comment, split, trimmed
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.numbers import NumberParser


def read_table(lines: Lines, options: FileOptions) -> FileContents:
    konect = next(lines.peek(), "").lower().split()[:2]
    if konect == ["%", "bip"]:
        raise BadInputError("a bipartite KONECT file numbers both sides from 1; give one side other names")
    directed = konect == ["%", "asym"] if konect in (["%", "sym"], ["%", "asym"]) else None
    if (layout := find_layout(lines, options)) is None:
        return FileContents("empty", iter(()))
    if layout.columns["source"] == layout.columns["target"]:
        raise BadInputError("the source and the target are one column; give both --source-column and --target-column")
    return FileContents(f"a table with {layout}", _rows(lines, layout, options), directed=directed)


def read_adjacency_list(lines: Lines) -> FileContents:
    rows: Iterator[Row] = (
        {"source": cells[0], "target": target}
        for line in lines
        if not is_comment(line)
        for cells in [re.findall(r"[^\s,;]+", line)]
        for target in cells[1:]
    )
    return FileContents("an adjacency list", rows)


def _rows(lines: Lines, layout: Layout, options: FileOptions) -> Iterator[Row]:
    numbers = NumberParser(options.decimal, "," if layout.delimiter == ";" else ".")
    text = (line for line in lines if not is_comment(line))
    cells: Iterator[list[str]]
    if layout.delimiter == " ":
        cells = (split(line, " ") for line in text)
    else:
        after_quote = re.compile(rf'(?<=[^"]") +(?=[{re.escape(layout.delimiter)}\r\n]|$)')
        text = (after_quote.sub("", line) if '" ' in line else line for line in text)
        cells = map(trimmed, csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True, strict=True))
    while True:
        try:
            if (row := next(cells, None)) is None:
                return
        except csv.Error as error:
            if "end of data" in str(error) or "limit" in str(error):  # an open quote has swallowed other rows
                raise
            yield BadInputError(str(error))
            continue
        try:
            if row:
                yield _fields(row, layout, numbers)
        except BadInputError as error:
            yield error


def _fields(row: list[str], layout: Layout, numbers: NumberParser) -> dict[str, Any]:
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
