"""Prints rows as CSV, in which a vertex's name stays text: a spreadsheet does not run it, nor a terminal obey it."""

import csv
import re
import sys
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import click

from pathwatch.cli.common import note, printable
from pathwatch.engines.core.rows import Change, Shape

raw_option = click.option(
    "--raw", is_flag=True, help="With --final: do not escape names that look like formulas or control a terminal."
)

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
    name = re.sub(_CONTROL, lambda found: printable(found[0]), name)
    parts = re.split(f"([{_SEPARATORS}])", name)
    return "".join(f"'{part}" if _FORMULA.match(part) and not _HARMLESS.fullmatch(part) else part for part in parts)


def print_rows(shape: Shape, rows: Iterable[Change], raw: bool) -> None:
    first_escaped = None

    def safe(cell: Any) -> Any:
        nonlocal first_escaped
        if type(cell) is not str or not _MAY_BE_UNSAFE(cell) or (text := escaped(cell)) == cell:
            return cell
        first_escaped = first_escaped or text
        return text

    cells = map(attrgetter(*shape.key, "new", *shape.pointers), rows)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*shape.key, shape.value, *shape.pointers])
    writer.writerows(cells if raw else (map(safe, row) for row in cells))
    if first_escaped:
        note(f"escaped names that a spreadsheet or a terminal would act on, as in {first_escaped:.60}; --raw does not")
