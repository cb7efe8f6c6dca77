"""`pathwatch import`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, neo4j_of, note, wait_options
from pathwatch.cli.progress import progress_bars
from pathwatch.engines.core.batch import Batch
from pathwatch.stream.config.file import load_config
from pathwatch.stream.errors import BadInputError, counted
from pathwatch.stream.files.messages import Messages


@click.command("import", short_help="Send the graph that you have in Neo4j.")
@config_option
@click.option("--graph", metavar="NAME", help="Only this graph.")
@click.option("--skip-bad", is_flag=True, help="List bad relationships and go on.")
@wait_options
def import_graph(config_path: Path, graph: str | None, skip_bad: bool, wait: bool, timeout_s: float | None) -> None:
    """Read the relationships that a graph's [graphs.NAME.neo4j] table names, and send them as updates.

    Run again, it sends only what differs, deletions too. If a relationship is bad, nothing is sent.
    """
    from pathwatch.cli.sending import send_all
    from pathwatch.storage import host
    from pathwatch.stream.client.importing import differences, imported_links
    from pathwatch.stream.client.waiting import Waiter
    from pathwatch.stream.log.broker import Broker
    from pathwatch.stream.sink.store_access import check_names, connect, nodes_of

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    graphs = {name: it for name, it in config.graphs.items() if it.neo4j and graph in (None, name)}
    if not graphs:
        raise BadInputError(
            f"there is no table [graphs.{graph or next(iter(config.graphs))}.neo4j] to say what to import"
        )
    skipped: list[str] = []

    def skip(reason: str) -> None:
        skipped.append(reason)
        note(f"skipped {reason}")

    def messages() -> Iterator[Messages]:
        for name, it in graphs.items():
            assert it.neo4j is not None
            if (key := host.shared_key(database, nodes_of(it))) is not None:
                raise BadInputError(
                    f"graphs.{name}.neo4j.key: two :{it.neo4j.label} nodes have the {it.neo4j.key} {key!r}"
                )
            known, total = imported_links(broker, name), host.count_relationships(database, it.neo4j.type)
            rows = host.read_relationships(database, nodes_of(it), it.neo4j.type, it.neo4j.weight, it.neo4j.time)
            if (first := next(rows, None)) is None:
                note(f"graph {name}: Neo4j has no (:{it.neo4j.label})-[:{it.neo4j.type}]->(:{it.neo4j.label})")
            found = bars.track(chain([first] if first else [], rows), total, description=f"reading {name}")
            for update in differences(it, found, known, skip if skip_bad else None):
                yield Messages.one(name, Batch([update]), "Neo4j")

    with connect(neo4j_of(config)) as database, Broker(config.kafka) as broker, progress_bars() as bars:
        check_names(database, graphs)
        if any(broker.end("updates", partition) for partition in broker.partitions("updates")):
            # The comparison needs all earlier updates to be applied.
            Waiter(broker, timeout_s, note).published(set(graphs))
        send_all(config, messages(), bars, wait, timeout_s)
    if skipped:
        note(f"{counted(len(skipped), 'bad relationship')} skipped")
