"""What several commands share."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from pathwatch.errors import BadInputError, suggest
from pathwatch.stream.config.settings import Config, Neo4jConfig

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    default="pathwatch.toml",
    show_default=True,
    help="The configuration.",
)

# For commands that read no configuration: they accept --config too, so that a script can always pass it.
unread_config_option = click.option("--config", hidden=True, expose_value=False)


def wait_options(command: Callable[..., Any]) -> Callable[..., Any]:
    timeout = click.option(
        "--timeout", "timeout_s", type=click.FloatRange(0), metavar="SECONDS", help="Give up waiting after this."
    )
    return click.option("--wait", is_flag=True, help="Return only once all updates are published and stored.")(
        timeout(command)
    )


def printable(text: str) -> str:
    """Escape control characters, so that users' text cannot control the terminal or break a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def note(text: str) -> None:
    click.echo(printable(text), err=True)


def check_name(option: str, name: str | None, known: Iterable[str]) -> None:
    if name is not None and name not in known:
        raise BadInputError(f"--{option}: unknown {option} {name!r}; {suggest(name, known)}")


def neo4j_of(config: Config) -> Neo4jConfig:
    if config.neo4j is None:
        raise BadInputError("the configuration has no [neo4j] table, so there is no store")
    return config.neo4j


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(
        *(Column(Text(printable(name)), overflow="fold") for name in columns),
        box=box.SIMPLE_HEAD,
        show_edge=False,
    )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=100_000)).print(table)
