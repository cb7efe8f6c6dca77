"""`pathwatch import`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from pathwatch.cli.common import check_name, config_option, neo4j_of, note, wait_options
from pathwatch.cli.progress import progress_bars
from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import CheckedUpdate
from pathwatch.errors import BadInputError, counted
from pathwatch.files.messages import Messages
from pathwatch.storage.errors import NotAllowedError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import GraphConfig

if TYPE_CHECKING:
    from rich.progress import Progress

    from pathwatch.cli.connector_import import ConnectorImport
    from pathwatch.storage.database import Database
    from pathwatch.stream.log.kafka.broker import Broker


@click.command("import", short_help="Send the graph that you have in Neo4j.")
@config_option
@click.option("--graph", metavar="NAME", help="Only this graph.")
@click.option("--skip-bad", is_flag=True, help="List bad relationships and go on.")
@wait_options
def import_graph(config_path: Path, graph: str | None, skip_bad: bool, wait: bool, timeout_s: float | None) -> None:
    """Read the relationships that a graph's [graphs.NAME.neo4j] table names, and send them as updates.

    Run again, it sends only what differs, deletions too, and nodes that came late get their rows. If a relationship is
    bad, nothing is sent. A graph with follow = true needs no import. For a graph that reads the Neo4j connector's
    topic it needs a running worker, and starts that source again if it has stopped.
    """
    from pathwatch.cli.connector_import import ConnectorImport, connector_topics
    from pathwatch.cli.sending import send_all
    from pathwatch.storage import rechecks
    from pathwatch.stream.client.waiting import Waiter
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.plans import read_plan
    from pathwatch.stream.store.store_access import check_names, connect

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    graphs = {name: it for name, it in config.graphs.items() if it.neo4j and graph in (None, name)}
    if not graphs:
        raise BadInputError(
            f"there is no table [graphs.{graph or next(iter(config.graphs))}.neo4j] to say what to import"
        )
    skipped: list[str] = []

    def messages() -> Iterator[Messages]:
        for name, it in graphs.items():
            for update in _updates(
                database, broker, name, it, bars, skipped if skip_bad else None, handovers.get(name)
            ):
                yield Messages.one(name, Batch([update]), "Neo4j")
            try:
                rechecks.request_all(database, name, it.shards)
            except NotAllowedError:
                note(f"graph {name}: this Neo4j user may not write, so nodes that came late will not get their rows")

    with connect(neo4j_of(config)) as database, Broker(config.kafka) as broker, progress_bars() as bars:
        broker.partitions("config")
        graphs = _not_followed(graphs, in_force := read_plan(broker).served())
        check_names(database, graphs)
        handovers = {
            name: ConnectorImport(broker, name, timeout_s, note)
            for name, it in graphs.items()
            if connector_topics(it) or connector_topics(in_force.get(name, it))
        }
        for name, handover in handovers.items():
            handover.begin(graphs[name])
        if any(broker.end("updates", partition) for partition in broker.partitions("updates")):
            # The comparison needs all earlier updates to be applied.
            Waiter(broker, timeout_s, note).published(set(graphs))
        # A connector's topic goes on only once the engines have the import. Only --wait waits for the store too.
        awaited = config if wait else msgspec.structs.replace(config, neo4j=None)
        send_all(awaited, messages(), bars, wait or bool(handovers), timeout_s)
        for handover in handovers.values():
            handover.finish()
        if wait:
            Waiter(broker, timeout_s, note).rechecked(database, set(graphs))
    if skipped:
        note(f"{counted(len(skipped), 'bad relationship')} skipped")


def _not_followed(graphs: dict[str, GraphConfig], in_force: dict[str, GraphConfig]) -> dict[str, GraphConfig]:
    followed = [name for name, it in graphs.items() if it.is_followed or in_force.get(name, it).is_followed]
    if len(followed) == len(graphs):
        raise BadInputError(
            f"graph {followed[0]} has follow = true, so its worker imports it, and another import could put back an "
            "older weight; `pathwatch status --wait` waits until it is current"
        )
    for name in followed:
        note(f"graph {name} is left out, as its worker follows it")
    return {name: it for name, it in graphs.items() if name not in followed}


def _updates(
    database: "Database",
    broker: "Broker",
    name: str,
    config: GraphConfig,
    bars: "Progress",
    skipped: list[str] | None,
    handover: "ConnectorImport | None",
) -> Iterator[CheckedUpdate]:
    from pathwatch.storage import host
    from pathwatch.stream.inputs.neo4j.importing import LinkReader, deletion, imported_links
    from pathwatch.stream.inputs.neo4j.status import shared_key_message
    from pathwatch.stream.store.store_access import nodes_of

    def on_bad(row: list[Any], reason: str) -> None:
        if handover:
            handover.note_left_out(row[0])
        if was_imported and None in row[1:3]:  # at first, a missing key is more likely a mistake in the configuration
            note(f"left out {reason}")
        elif skipped is None:
            raise BadInputError(reason)
        else:
            skipped.append(reason)
            note(f"skipped {reason}")

    source = config.neo4j
    assert source is not None
    if (key := host.shared_key(database, nodes_of(config))) is not None:
        raise BadInputError(f"graphs.{name}.neo4j.key: {shared_key_message(source, key)}")
    known, total = imported_links(broker, name), host.count_relationships(database, source.type)
    was_imported = bool(known.links)
    rows = host.read_relationships(database, nodes_of(config), source.type, source.weight, source.time)
    if (first := next(rows, None)) is None:
        note(f"graph {name}: Neo4j has no (:{source.label})-[:{source.type}]->(:{source.label})")
    elif handover:
        handover.note_relationship(first[0])
    found = bars.track(chain([first] if first else [], rows), total, description=f"reading {name}")
    yield from LinkReader(config, on_bad).differences(found, known)
    yield from map(deletion, known.links)
