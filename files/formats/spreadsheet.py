"""The spreadsheets of Excel and OpenDocument. A sheet is turned into text, and read as any table or matrix."""

import csv
import dataclasses
import io
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.files.contents import Contents
from pathwatch.files.extras import import_optional
from pathwatch.files.formats import matrix, table
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.columns import is_known_header
from pathwatch.files.tables.layout import TITLE_ROWS


def matches(source: Source) -> bool:
    """Any other zip archive has been unpacked by now."""
    return source.start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def read(source: Source) -> Contents:
    calamine = import_optional("python_calamine", "excel", "reading a spreadsheet")
    with reading_as("as a spreadsheet"):
        book = source.keep(calamine.CalamineWorkbook.from_filelike(source.random_access()))
        if source.member and source.member not in book.sheet_names:
            raise BadInputError(f"has no sheet {source.member!r}, but {book.sheet_names!r:.300}")
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names if source.member in ("", name)}
        name = _chosen(source, {name: sheet for name, sheet in sheets.items() if sheet.start} or sheets)
        text = io.StringIO()
        # Rows come from the first of the sheet, so that a line's number is its row's.
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_texts, _rows(sheets[name])))
    source.options = dataclasses.replace(source.options, delimiter="\t", encoding="utf-8")
    source.unit = "row"
    source.enter(name, iter([text.getvalue().encode()]))
    form = source.options.format
    contents = (
        matrix.read(source) if form == "matrix" or (form != "table" and matrix.matches(source)) else table.read(source)
    )
    contents.description = f"the sheet {name!r}, {contents.description.replace('with tabs, ', 'with ')}"
    return contents


def _rows(sheet: Any) -> Any:
    return sheet.iter_rows() if sheet.start else ()


def _chosen(source: Source, sheets: dict[str, Any]) -> str:
    fitting = list(sheets)
    if len(fitting) > 1:
        fitting = [
            name
            for name, sheet in sheets.items()
            if any(is_known_header(_texts(row), source) for row in sheet.to_python(nrows=TITLE_ROWS))
        ]
    if len(fitting) != 1:
        names = fitting or list(sheets)
        raise BadInputError(f"has the sheets {names!r:.300}; name one after its path, as in FILE/{names[0]}")
    return fitting[0]


def _texts(row: list[Any]) -> list[str]:
    """A spreadsheet has only one type of number, so 2.0 is the vertex 2."""
    return [str(int(cell) if type(cell) is float and cell.is_integer() else cell).replace("\n", " ") for cell in row]
