"""`pathwatch init`."""

from importlib import resources
from pathlib import Path

import click

from pathwatch.cli.common import config_option, note
from pathwatch.errors import BadInputError


@click.command()
@config_option
def init(config_path: Path) -> None:
    """Write a commented configuration to start from."""
    try:
        with config_path.open("xb") as file:
            file.write(resources.files("pathwatch.cli").joinpath("template.toml").read_bytes())
    except FileExistsError:
        raise BadInputError(f"{config_path} exists already, and was left as it is") from None
    note(f"wrote {config_path}; set its roots, then run `pathwatch up` and `pathwatch worker`")
