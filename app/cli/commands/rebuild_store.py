"""`pathwatch rebuild-store`."""

from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, neo4j_of, note
from pathwatch.errors import PathwatchError
from pathwatch.stream.config.file import load_config


@click.command("rebuild-store", short_help="Load Neo4j anew from Kafka.")
@config_option
@click.option("--graph", metavar="NAME", help="Only this graph.")
def rebuild_store(config_path: Path, graph: str | None) -> None:
    """Replace the graphs' rows in Neo4j with the current ones from Kafka. Workers may keep running."""
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.plans import read_plan
    from pathwatch.stream.store.rebuild import rebuild
    from pathwatch.stream.store.store_access import connect

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    graphs = {graph} if graph else set(config.graphs)
    with Broker(config.kafka) as broker, connect(neo4j_of(config)) as database, database.waits.noted(note):
        broker.partitions("config")
        plan = read_plan(broker)
        if unknown := graphs - plan.graphs.keys():
            raise PathwatchError(f"no worker has served graph {min(unknown)} yet, or it was retired: nothing to load")
        rebuild(broker, database, plan, graphs, note)
    note(f"rebuilt {', '.join(sorted(graphs))}")
