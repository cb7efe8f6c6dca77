"""The flags of every command that reads files."""

import codecs
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files.common import FileOptions

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_OPTIONS = [
    click.option("--source-column", metavar="NAME", help="By its name, or its number from 1."),
    click.option("--target-column", metavar="NAME", help="Likewise."),
    click.option("--weight-column", metavar="NAME", help="Likewise, or the attribute of a graph's edges."),
    click.option("--link-column", metavar="NAME", help="Likewise: the ids of parallel links."),
    click.option("--unweighted", is_flag=True, help="Every edge weighs 1."),
    click.option("--skip-bad", is_flag=True, help="List bad rows and go on."),
    click.option("--header/--no-header", default=None, help="Whether a table's first row names its columns."),
    click.option("--delimiter", metavar="CHARACTER", help="Of a table. Also 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark of weights."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
    click.option("--adjacency-list", is_flag=True, help="Each line is a vertex and its neighbours."),
]


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a command, which receives them as a `FileOptions` in its argument `read_options`."""

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> Any:
        given = {field.name: arguments.pop(field.name) for field in dataclasses.fields(FileOptions)}
        given["delimiter"] = _DELIMITERS.get(given["delimiter"], given["delimiter"])
        if given["delimiter"] is not None and (len(given["delimiter"]) != 1 or given["delimiter"] in '"\r\n'):
            raise BadInputError("--delimiter: must be one character, 'tab' or 'space'")
        try:
            given["encoding"] = given["encoding"] and codecs.lookup(given["encoding"]).name
            "".encode(given["encoding"] or "utf-8")
        except (LookupError, UnicodeError):
            raise BadInputError(f"--encoding: unknown encoding {given['encoding']!r}") from None
        return command(read_options=FileOptions(**given), **arguments)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), wrapped)
