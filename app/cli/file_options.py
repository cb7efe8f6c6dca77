"""The flags of every command that reads files."""

import click

from pathwatch.cli.option_groups import grouped
from pathwatch.files.guessing import FORMATS
from pathwatch.files.options import CHOICES, FileOptions

_OPTIONS = [
    click.option("--format", metavar="NAME", help=f"To overrule the guess: {', '.join(sorted(FORMATS))}."),
    click.option("--source-column", metavar="NAME", help="By its name, or its number from 1."),
    click.option("--target-column", metavar="NAME", help="Likewise."),
    click.option("--weight-column", metavar="NAME", help="Likewise, or the attribute of a graph's edges."),
    click.option("--reverse-weight-column", metavar="NAME", help="Likewise: the way back. A negative weight closes."),
    click.option("--link-column", metavar="NAME", help="Likewise: the ids of parallel links."),
    click.option("--time-column", metavar="NAME", help="Likewise, for a graph with a window or a clock."),
    click.option("--time-zone", metavar="NAME", help="Of times without one, such as Europe/Berlin.  [default: UTC]"),
    click.option("--time-unit", type=click.Choice(CHOICES["time_unit"]), help="Of times since 1970.  [default: s]"),
    click.option("--date-order", type=click.Choice(CHOICES["date_order"]), help="For dates such as 03/04/2026."),
    click.option("--unweighted", is_flag=True, help="Every edge weighs 1."),
    click.option("--repeats", type=click.Choice(CHOICES["repeats"]), help="Which weight of a repeated edge counts."),
    click.option("--profile", type=click.Choice(CHOICES["profile"]), help="For OpenStreetMap.  [default: car]"),
    click.option("--numeric-ids", is_flag=True, help="The vertex 2.0 is the vertex 2."),
    click.option("--skip-bad", is_flag=True, help="List bad rows and go on."),
    click.option("--header/--no-header", default=None, help="Whether a table's first row names its columns."),
    click.option("--row-names", is_flag=True, help="Each row starts with a name that is not in the header, as in R."),
    click.option("--delimiter", metavar="CHARACTER", help="Of a table. Also 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice(CHOICES["decimal"]), help="The decimal mark of weights."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
]


file_options = grouped(_OPTIONS, FileOptions, "read_options")
