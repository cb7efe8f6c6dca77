"""`pathwatch demo`."""

import signal
import sys
from pathlib import Path

import click

from pathwatch.cli.common import config_option


@click.command(short_help="Show it all on a real network.")
@config_option
@click.option("--no-servers", is_flag=True, help="Run in-process, without Kafka and Neo4j.")
def demo(config_path: Path, no_servers: bool) -> None:
    """Start a Kafka, a Neo4j and a worker, load a real backbone, and fail and mend its links.

    All answers are checked against NetworkX. It uses free ports and a temporary folder, reads no
    configuration, and stops what it started.
    """
    from pathwatch.demo.story import tell

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the servers are stopped then too
    tell(with_servers=not no_servers)
