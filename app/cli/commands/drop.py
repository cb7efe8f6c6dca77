"""`pathwatch drop`."""

from pathlib import Path

import click

from pathwatch.cli.common import config_option, neo4j_of, note
from pathwatch.errors import BadInputError, PathwatchError, suggest
from pathwatch.stream.config.file import load_config


@click.command(short_help="Remove from Neo4j all that the store wrote.")
@config_option
@click.option("--graph", metavar="NAME", help="Only this graph, which need not be configured any more.")
def drop(config_path: Path, graph: str | None) -> None:
    """Remove the configured graphs' rows, cursors, triggers and outboxes, and the indexes that no other graph needs.

    Nothing of your own is touched, and nor is Kafka: a store that starts later writes it all again.
    """
    from pathwatch.storage.trigger import followed_graphs
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.store.removal import drop_graphs, stop_following
    from pathwatch.stream.store.store_access import connect

    config = load_config(config_path)
    with connect(neo4j_of(config)) as database, database.waits.noted(note):
        followed = followed_graphs(database, config.kafka.prefix)
        stored = {name for name, _ in database.cursors()} | followed
        if graph and graph not in (known := stored | config.graphs.keys()):
            raise BadInputError(f"--graph: unknown graph {graph!r}; {suggest(graph, known)}")
        wanted = {graph} if graph else set(config.graphs)
        dropped = stored & wanted
        followed |= {name for name, it in config.graphs.items() if it.is_followed}  # we may have no right to list them
        with Broker(config.kafka, timeout_s=3) as broker:
            has_kafka = broker.answers()  # without it no worker can be at work
            if has_kafka and broker.members("store"):
                raise PathwatchError("a store is running, and would write it all again; stop the workers first")
            if has_kafka and wanted & followed and broker.members("engine"):
                raise PathwatchError("a worker is running, and would install the trigger again; stop the workers first")
        for name in wanted & followed:
            stop_following(database, config.kafka.prefix, name)
        drop_graphs(database, dropped)
    note(f"dropped {', '.join(sorted(dropped))}" if dropped else "Neo4j had nothing to drop")
    if left := stored - dropped:
        note(f"still there: {', '.join(sorted(left))}; name one with --graph to drop it")
