"""`pathwatch up` and `pathwatch down`."""

from pathlib import Path

import click

from pathwatch.cli.common import config_option, note
from pathwatch.local import require_extra
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.local_folder import folder_of


@click.command(short_help="Start a local Kafka and Neo4j.")
@config_option
def up(config_path: Path) -> None:
    """Start a local Kafka and Neo4j at the configured loopback addresses, and create the topics.

    Their data is in .pathwatch/ beside the configuration. They run until `pathwatch down`.
    Neo4j gets the configured password, or else one that the other commands find in that folder.
    """
    config = load_config(config_path)
    require_extra()
    from pathwatch.local.servers import LocalServers
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.kafka.topics import ensure_topics

    servers = LocalServers(folder_of(config_path), config.kafka, config.neo4j)
    servers.start(note)
    with Broker(config.kafka) as broker:
        ensure_topics(broker)
    note(f"Kafka is up at {servers.kafka.address}")
    if servers.neo4j:
        note(f"Neo4j is up at bolt://{servers.neo4j.address}, with its Browser at {servers.neo4j.browser_url}")
        login, file = servers.neo4j_login, servers.neo4j.password_file
        password = f"the password in {file}" if login.password == file.read_text().strip() else "your password"
        note(f"log in there as {login.user}, with {password}")


@click.command()
@config_option
def down(config_path: Path) -> None:
    """Stop the local servers. Their data stays."""
    require_extra()
    from pathwatch.local.servers import stop_servers

    folder = folder_of(config_path)
    stopped = stop_servers(folder)
    note(f"stopped {' and '.join(stopped)}" if stopped else f"no server is running from {folder}")
