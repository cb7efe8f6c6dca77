"""`pathwatch query`."""

import json
from pathlib import Path
from typing import Annotated, Any

import click
import msgspec

from pathwatch.cli.common import config_option, neo4j_of, print_table
from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import load_config

_Scalar = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)] | float | str | bool | None  # as Neo4j has them


@click.command(short_help="Run Cypher on the store.")
@click.argument("cypher")
@config_option
@click.option(
    "--param", "params", multiple=True, metavar="NAME=TEXT", help="Text for $NAME. NAME:=JSON gives a number or a list."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per row.")
def query(cypher: str, config_path: Path, params: tuple[str, ...], as_json: bool) -> None:
    """Run CYPHER on the store, and print a table."""
    from pathwatch.stream.store.store_access import connect

    config = neo4j_of(load_config(config_path))
    if not cypher.strip():
        raise BadInputError("the query is empty")
    parameters = dict(map(_parameter, params))
    with connect(config) as database:
        columns, rows = database.query(cypher, parameters)
    if as_json:
        for row in rows:
            click.echo(msgspec.json.encode(dict(zip(columns, map(_plain, row), strict=True))))
    elif columns:
        cells = (
            [cell if isinstance(cell, str) else json.dumps(cell, ensure_ascii=False) for cell in map(_plain, row)]
            for row in rows
        )
        print_table(columns, cells)


def _parameter(given: str) -> tuple[str, Any]:
    name, equals, value = given.partition("=")
    if not equals:
        raise BadInputError(f"--param: expected NAME=TEXT or NAME:=JSON, not {given!r}")
    if not name.endswith(":"):
        return name, value
    try:
        return name[:-1], msgspec.convert(msgspec.json.decode(value), _Scalar | list[_Scalar])
    except (ValueError, RecursionError):
        raise BadInputError(
            f"--param {name[:-1]}: expected JSON for a number, true, false, null, text or a list of those, "
            f"not {value!r:.60}; for plain text, use = and not :="
        ) from None


def _plain(value: Any) -> Any:
    """A node or relationship as its properties, a path as its nodes, and what JSON lacks as text."""
    from neo4j import graph, time

    if isinstance(value, graph.Path):
        return _plain(list(value.nodes))
    if isinstance(value, dict | graph.Entity):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and not isinstance(value, time.Duration):
        return list(map(_plain, value))
    return value if value is None or isinstance(value, str | int | float) else str(value)
