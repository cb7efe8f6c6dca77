"""Writes CSV in which a vertex's name stays text: a spreadsheet does not run it, nor a terminal obey it."""

import csv
import re
from collections.abc import Callable, Iterable
from typing import Any, TextIO

import msgspec

# All control characters but tab and line feed, which CSV can hold, and those that reverse the direction of text.
_CONTROL = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"
_NUMBER = r"[+-]?[\d.]+(?:[eE][+-]?\d+)?"
_HARMLESS = re.compile(rf"\s*(?:{_NUMBER}(?:[, ]+{_NUMBER})*|@[\w./-]+)")  # as -5, -73.9,-40.7 and @sam-smith
# An equals sign, or a sign or an @ before an operator, a call or a cell.
_FORMULA = re.compile(r"\s*(?:=|[-+@].*[-+*/^&%=<>(|!:]|[-+@](?:.*\.)?\$?[A-Za-z]{1,3}\$?\d+\s*\Z)")
_SEPARATORS = r";\t\n"  # at which a spreadsheet may start a new cell, depending on its settings
_MAY_BE_UNSAFE = re.compile(rf"{_CONTROL}|(?:\A|[{_SEPARATORS}])\s*[-+@=]").search


def escaped(name: str) -> str:
    """Control characters as Python writes them, and formulas behind an apostrophe."""
    name = re.sub(_CONTROL, lambda found: repr(found[0])[1:-1], name)
    parts = re.split(f"([{_SEPARATORS}])", name)
    return "".join(f"'{part}" if _FORMULA.match(part) and not _HARMLESS.fullmatch(part) else part for part in parts)


class CsvWriter:
    def __init__(self, file: TextIO, raw: bool = False) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._file, self._raw = file, raw
        self.first_escaped: str | None = None

    def write(self, rows: Iterable[Iterable[Any]]) -> None:
        self._writer.writerows(rows if self._raw else (map(self._safe, row) for row in rows))

    def write_columns(self, columns: list[list[Any]]) -> None:
        """The same as `write`, but faster if no cell needs a second look. A column is all floats, or text and None."""
        texts = [_floats(column) if type(column[0]) is float else _names(column) for column in columns]
        if all(texts):
            self._file.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")
        else:
            self.write(zip(*columns, strict=True))

    def report(self, note: Callable[[str], None]) -> None:
        if self.first_escaped:
            note(
                f"escaped names that a spreadsheet or a terminal would act on, as in {self.first_escaped:.60}; "
                "--raw does not"
            )

    def _safe(self, cell: Any) -> Any:
        if type(cell) is not str or not _MAY_BE_UNSAFE(cell) or (text := escaped(cell)) == cell:
            return cell
        self.first_escaped = self.first_escaped or text
        return text


def _floats(column: list[float]) -> list[str]:
    """msgspec writes the same digits as `repr`, several times faster, but has other rules for exponents."""
    text = msgspec.json.encode(column).decode()[1:-1]
    return list(map(repr, column)) if "e" in text or "0.0000" in text else text.split(",")


def _names(column: list[Any]) -> list[str]:
    """Empty if a name may need quotes or escaping."""
    try:
        text = "," + ",".join(column)
    except TypeError:
        return _names([cell or "" for cell in column])
    is_plain = text.isprintable() and text.count(",") == len(column) and '"' not in text and ";" not in text
    return column if is_plain and not any(mark in text and f",{mark}" in text for mark in "-+@= ") else []
