"""`pathwatch status`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from pathwatch.cli.common import config_option, note, print_table, printable, wait_options
from pathwatch.engines.core.times import time_text
from pathwatch.errors import PathwatchError, counted
from pathwatch.storage.errors import StoreError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import Config

if TYPE_CHECKING:
    from pathwatch.stream.client.status import ShardStatus, Status


@click.command(short_help="Show each graph's size and lag.")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@wait_options
def status(config_path: Path, as_json: bool, wait: bool, timeout_s: float | None) -> int:
    """Show each graph's size, and how far the engines and the store are behind.

    With --wait, first wait until all that has been sent, or written to a followed Neo4j, is published and stored.
    The exit status is 1 if Kafka does not answer or refuses it, or a topic is missing.
    """
    from pathwatch.stream.client.status import Status, configuration_problems, status_of
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.kafka.topics import check_topics
    from pathwatch.stream.log.plans import read_plan
    from pathwatch.stream.log.progress import all_progress

    config = load_config(config_path)
    if wait:
        _wait(config, timeout_s)
    cursors, problems, known = None, [], True
    if config.neo4j:
        from pathwatch.stream.store.store_access import connect

        try:
            with connect(config.neo4j) as database:
                cursors = database.cursors()
        except StoreError as error:
            problems.append(str(error))
    try:
        with Broker(config.kafka, timeout_s=5) as broker:
            broker.partitions("config")
            check_topics(broker, plan := read_plan(broker))
            found = status_of(broker, plan, progress := all_progress(broker), cursors, config.neo4j is not None)
            found.problems += configuration_problems(plan, progress, config.graphs)
            if config.neo4j and cursors is not None and any(it.neo4j for it in plan.served().values()):
                from pathwatch.stream.client.host_status import add_host_counts

                with suppress(StoreError), connect(config.neo4j) as database:  # the counts are then unknown
                    add_host_counts(found, database, broker, plan)
    except PathwatchError as error:
        found, known = Status(problems=[str(error)]), False
    problems = found.all_problems() + problems
    for shard in found.graphs if wait else ():  # workers post these only every few seconds
        shard.graph_activities = []

    if as_json:
        click.echo(msgspec.json.encode(msgspec.structs.replace(found, problems=problems)))
    else:
        if known:
            _print(found)
        for problem in problems:
            click.echo(printable(problem), err=not known)
    return 0 if known else 1


def _wait(config: Config, timeout_s: float | None) -> None:
    from pathwatch.stream.client.waiting import Waiter
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.store.store_access import connect

    with Broker(config.kafka) as broker:
        (waiter := Waiter(broker, timeout_s, note)).in_force(config.graphs)
        if config.neo4j is None:
            waiter.published(None)
            return
        with connect(config.neo4j) as database:
            waiter.followed(database)
            waiter.stored(waiter.published(None), None, database.cursors)
            waiter.rechecked(database, set(config.graphs))
            waiter.running("store")


def _print(found: "Status") -> None:
    sharded = {shard.graph for shard in found.graphs if shard.shard}

    def label(shard: "ShardStatus") -> str:
        return f"{shard.graph}/{shard.shard}" if shard.graph in sharded else shard.graph

    print_table(
        ["graph", "vertices", "edges", "commit", "engines behind", "store behind"],
        (
            [
                label(shard),
                *(f"{count:,}" for count in (shard.vertices, shard.edges, shard.commit)),
                counted(shard.engine_lag + shard.source_lag, "message"),
                "-" if shard.store_lag is None else counted(shard.store_lag, "commit"),
            ]
            for shard in found.graphs
        ),
    )
    standbys = f" ({found.standby_workers:,} with --standby)" if found.standby_workers else ""
    click.echo(
        f"\n{counted(found.waiting, 'message')} waiting, {found.rejected:,} rejected; "
        f"{counted(found.engine_workers, 'engine worker')}{standbys}, {counted(found.store_workers, 'store worker')}"
    )
    for shard in found.graphs:
        if shard.clock is not None and not shard.shard:
            late = f", and {counted(shard.late, 'update')} came too late to count" if shard.late else ""
            click.echo(f"the clock of graph {shard.graph} is at {time_text(shard.clock)}{late}")
        if shard.activity:
            click.echo(printable(f"partition {shard.partition}, of graph {label(shard)}, is {shard.activity}"))
        for activity in shard.graph_activities:
            click.echo(printable(f"graph {label(shard)} is {activity}"))
        if shard.rows_without_node:
            click.echo(f"graph {shard.graph} has {counted(shard.rows_without_node, 'row')} without a node in Neo4j")
