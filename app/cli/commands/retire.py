"""`pathwatch retire`."""

import time
from pathlib import Path

import click

from pathwatch.cli.common import config_option, note
from pathwatch.errors import BadInputError, PathwatchError, counted, suggest
from pathwatch.stream.config.file import load_config


@click.command(short_help="End a graph for good.")
@config_option
@click.argument("graph")
@click.option("--yes", is_flag=True, help="Do it. Without this, only say what would go.")
@click.option(
    "--timeout",
    "timeout_s",
    type=click.FloatRange(0),
    default=600,
    show_default=True,
    metavar="SECONDS",
    help="Give up waiting for the workers after this.",
)
def retire(config_path: Path, graph: str, yes: bool, timeout_s: float) -> int:
    """End a graph for good: remove its views, clear its alerts, and take its rows out of Neo4j.

    Workers may keep running. The name can be used again, for a graph that starts empty.
    """
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.plans import read_plans, take_out_of_force
    from pathwatch.stream.log.progress import progress_of
    from pathwatch.stream.store.store_access import connect
    from pathwatch.stream.worker.retiring import alerts_that_cannot_clear, await_last_commits, await_removal

    config, deadline = load_config(config_path), time.monotonic() + timeout_s

    def pause() -> None:
        if time.monotonic() > deadline:
            raise PathwatchError(f"the workers have not finished after {timeout_s:g} s; see `pathwatch status`")
        time.sleep(0.2)

    with Broker(config.kafka) as broker:
        broker.partitions("config")
        plans = read_plans(broker)
        known = {name: at for plan in plans for name, at in plan.graphs.items()}  # so that it can be run again
        if graph not in known:
            raise BadInputError(f"unknown graph {graph!r:.80}; {suggest(graph, plans[-1].graphs)}")
        placement = known[graph]
        if not yes and graph in plans[-1].graphs:
            shard = progress_of(broker, placement.homes[0]).graphs.get(graph)
            size = f"{counted(shard.edges if shard else 0, 'edge')} and {counted(len(placement.config.views), 'view')}"
            raise BadInputError(f"this would end graph {graph} for good, with its {size}; add --yes to do it")
        uncleared = alerts_that_cannot_clear(broker, graph, placement)
        take_out_of_force(broker, placement.epoch)
        left = "its last commit is not published yet"
        try:
            with broker.translate_errors():
                await_last_commits(broker, placement, pause)
                left = "its rows are still in Neo4j"
                if config.neo4j:
                    with connect(config.neo4j) as database:
                        await_removal(broker, database, pause)
        except (PathwatchError, KeyboardInterrupt) as error:
            raise PathwatchError(
                f"graph {graph} is retired, but {left}: {str(error) or 'interrupted'}. "
                "Workers finish that by themselves, or run this again"
            ) from None
    note(f"retired {graph}")
    if graph in config.graphs:
        note(f"take it out of {config_path}, or the next worker to start may begin it anew")
    if uncleared:
        note(f"its state was lost, so no record clears the {counted(uncleared, 'alert')} that it had firing")
    return 1 if uncleared else 0
