"""`pathwatch demo`."""

import signal
import sys
from pathlib import Path

import click

from pathwatch.cli.common import unread_config_option
from pathwatch.cli.file_options import file_options
from pathwatch.errors import BadInputError
from pathwatch.files.options import FileOptions


@click.command(short_help="Show it all on a real network.")
@unread_config_option
@click.option("--no-servers", is_flag=True, help="Run in-process, without Kafka and Neo4j.")
@click.option("--serve", is_flag=True, help="Go on until stopped, with a live page to watch it on.")
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--coordinates",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="If FILE has none.",
)
@file_options
def demo(no_servers: bool, serve: bool, file: Path | None, coordinates: Path | None, read_options: FileOptions) -> None:
    """Start a Kafka, a Neo4j and a worker, and load a real backbone. Fail and mend its links, ask a what-if, and write
    in Cypher. The answers are checked against NetworkX.

    With --serve and a FILE of roads, such as an OpenStreetMap extract, show those on the live page instead, with
    made-up traffic. It uses free ports and a temporary folder, reads no configuration, and stops what it started.
    """
    from pathwatch.demo import roads, serving, story

    if serve and no_servers:
        raise BadInputError("--serve needs the servers, so it cannot go with --no-servers")
    if not (file and serve) and (file or coordinates or read_options != FileOptions()):
        raise BadInputError("to see your own roads, run: pathwatch demo --serve FILE")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the servers are stopped then too
    if file:
        roads.serve_roads(file, coordinates, read_options)
    elif serve:
        serving.serve()
    else:
        story.run_demo(with_servers=not no_servers)
