"""`pathwatch rows`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pathwatch.cli.common import check_name, config_option, note
from pathwatch.engines.core.rows import SHAPES
from pathwatch.engines.core.times import time_text
from pathwatch.errors import BadInputError, PathwatchError, suggest
from pathwatch.files.writing.csv_writer import CsvWriter
from pathwatch.files.writing.output import write_csv
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.plan import Placement
from pathwatch.updates.checks import Checker
from pathwatch.updates.times import TimeReader

if TYPE_CHECKING:
    from pathwatch.engines.core.changes import TableChanges
    from pathwatch.stream.client.history import Moment


@click.command(short_help="Print a view's rows, now or as they were.")
@click.argument("view")
@config_option
@click.option("--graph", metavar="NAME", help="If several graphs have the view.")
@click.option("--at", metavar="TIME", help="As of the last commit up to this time, such as 2026-03-01T10:32:00Z.")
@click.option("--time-zone", metavar="NAME", help="For an --at without one.  [default: UTC]")
@click.option("--commit", type=click.IntRange(1), metavar="N", help="As of this commit.")
@click.option(
    "--shard", type=click.IntRange(0), metavar="N", help="Only this shard's rows. Each counts its own commits."
)
@click.option("--raw", is_flag=True, help="Do not escape names that look like formulas or control a terminal.")
def rows(
    view: str,
    config_path: Path,
    graph: str | None,
    at: str | None,
    time_zone: str | None,
    commit: int | None,
    shard: int | None,
    raw: bool,
) -> None:
    """Print the rows of VIEW as CSV, as `run --final` does. The view 'edges' is the graph itself.

    They come from the snapshots and the changes in Kafka, so no worker needs to run.
    """
    from pathwatch.stream.client.history import History
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.plans import read_plan

    if at is not None and commit is not None:
        raise BadInputError("give either --at or --commit")
    seconds = None if at is None else _time(at, time_zone)
    with Broker(load_config(config_path).kafka) as broker:
        broker.partitions("config")
        graph, placement = _graph_with(view, graph, read_plan(broker).graphs)
        shards = _shards(placement, view, shard)
        if commit is not None and len(shards) > 1:
            raise BadInputError(
                f"--commit needs --shard, as the {len(shards)} shards of view {view} each count their own"
            )
        tables = []
        for number in shards:
            history = History(broker, graph, placement, number)
            if commit is not None:
                moment = history.at_commit(commit)
            else:
                moment = history.current() if seconds is None else history.at_time(seconds)
            tables.append(_rows_of(moment, view, f" of shard {number}" * (placement.config.shards > 1)))
    writer = CsvWriter(sys.stdout, raw)
    for index, table in enumerate(tables):
        write_csv(table, writer, header=index == 0)
    writer.report(note)


def _time(text: str, zone: str | None) -> float:
    try:
        seconds = Checker(times=(reader := TimeReader("flag", zone=zone))).time_of(text)
    except BadInputError as error:
        raise BadInputError(f"--at: {error}") from None
    if assumed := reader.assumptions():
        note(f"--at is {', '.join(assumed)}")
    return seconds


def _graph_with(view: str, graph: str | None, graphs: dict[str, Placement]) -> tuple[str, Placement]:
    """A view that has been removed still has its history."""
    if not graphs:
        raise PathwatchError("no graph is in force yet; start `pathwatch worker`")
    check_name("graph", graph, graphs)
    views = {name: [*at.view_shards, EDGES] for name, at in graphs.items() if graph in (None, name)}
    if not (found := [name for name in views if view in views[name]]):
        raise BadInputError(f"unknown view {view!r}; {suggest(view, [it for each in views.values() for it in each])}")
    if len(found) > 1:
        raise BadInputError(f"several graphs have the view {view}; choose with --graph from: {', '.join(found)}")
    return found[0], graphs[found[0]]


def _shards(placement: Placement, view: str, shard: int | None) -> list[int]:
    shards = placement.shards_with(view)
    if shard is not None and shard not in shards:
        raise BadInputError(f"--shard: view {view} is on shard {', '.join(map(str, shards))}")
    return shards if shard is None else [shard]


def _rows_of(found: "Moment", view: str, of_shard: str) -> "TableChanges":
    restored, following = found
    stamp, notice = restored.stamp, restored.notices.get(view)
    moment = f"commit {stamp.commit}{of_shard}" + ("" if stamp.time is None else f", at {time_text(stamp.time)}")
    if view != EDGES and (notice is None or notice.ends_view):
        raise PathwatchError(
            f"as of {moment}, view {view} " + (f"had failed: {notice.reason}" if notice else "was not there")
        )
    note(f"as of {moment}" + (f"; the next is at {time_text(following.time)}" if following and following.time else ""))
    return (restored.table(view, SHAPES[str(notice.shape)]) if notice else restored.edges).snapshot()
