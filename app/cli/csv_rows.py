"""Prints rows as CSV."""

import sys
from collections.abc import Iterable

import click

from pathwatch.cli.common import note
from pathwatch.engines.core.rows import Change, Shape
from pathwatch.files.writing.csv_writer import CsvWriter

raw_option = click.option(
    "--raw", is_flag=True, help="With --final: do not escape names that look like formulas or control a terminal."
)


def print_rows(shape: Shape, rows: Iterable[Change], raw: bool) -> None:
    writer = CsvWriter(sys.stdout, raw)
    writer.write([shape.columns])
    writer.write(map(shape.cells_of, rows))
    writer.report(note)
