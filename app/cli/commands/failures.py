"""`pathwatch failures`."""

from pathlib import Path

import click
import msgspec

from pathwatch.cli import ranking
from pathwatch.cli.common import check_name, note
from pathwatch.cli.file_options import file_options
from pathwatch.cli.plots import check_plot
from pathwatch.cli.progress import progress_bars, reading_bar
from pathwatch.cli.replay import FINAL_BATCH, Replay
from pathwatch.cli.view_options import ViewOptions, view_options, warn_of_absent_vertices
from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.files.groups import read_groups
from pathwatch.files.messages import runs
from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import GraphConfig, effective, is_divisible, takes_trials
from pathwatch.stream.shard.failures import Inventory
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.what_if import WhatIf

SHOWN = 20


@click.command(short_help="Fail each link in turn, and rank the harm.")
@click.argument("files", nargs=-1)
@view_options
@click.option("--view", metavar="NAME", help="Count only this view's rows.")
@click.option("--vertices", is_flag=True, help="Fail each vertex instead.")
@click.option("--edges", is_flag=True, help="Fail all the parallel links of an edge at once.")
@click.option("--one-way", is_flag=True, help="In a directed graph, fail each direction apart.")
@click.option(
    "--groups", metavar="FILE", help="What fails together: a table of group and link, source and target, or vertex."
)
@click.option(
    "--top", type=click.IntRange(1), metavar="N", help=f"Only the worst N.  [default: {SHOWN}; all with --json]"
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line, and no table.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Also draw the worst, as PNG, SVG or PDF."
)
@file_options
def failures(
    files: tuple[str, ...],
    views: ViewOptions,
    view: str | None,
    vertices: bool,
    edges: bool,
    one_way: bool,
    groups: str | None,
    top: int | None,
    as_json: bool,
    plot: Path | None,
    read_options: FileOptions,
) -> None:
    """Fail each edge or link of the graph in FILES in turn, and rank the failures by the rows that they harm.

    Files and views are as for `pathwatch run`. With no file it takes the running graph, as of its last commit.
    """
    if vertices and edges:
        raise BadInputError("give either --vertices or --edges")
    if vertices and one_way and not groups:
        raise BadInputError("--one-way is for links and edges, not for --vertices")
    if not files and read_options != FileOptions():
        raise BadInputError("the flags for reading files go with a file; the running graph has its own weights")
    if plot:
        check_plot(plot)
    live = _from_files(files, views, view, read_options) if files else _running(views, view)
    for name, reason in live.failures.items():
        raise PathwatchError(f"view {name} has failed: {reason}")
    if one_way and not live.graph.directed:
        raise BadInputError("--one-way needs a directed graph")
    warn_of_absent_vertices(live)
    inventory, trial = Inventory(live.edges, one_way), WhatIf(live)
    listed = [view.listed_vertices() for view in trial.views.values()]
    if all(ends and not any(end in live.graph for end in ends) for ends in listed):
        raise BadInputError("no root or listed vertex is in the graph, so there is nothing to rank")
    if len(trial.views) > 1:
        note(f"counting the rows of {', '.join(trial.views)} together; --view picks one")
    together = read_groups(groups, inventory.part, note) if groups else {}
    candidates = inventory.failures("vertices" if vertices else "edges" if edges else "links", together)
    with progress_bars() as bars:
        found = ranking.ranked(
            [
                (it, trial.harm(inventory.updates(it), it.vertices))
                for it in bars.track(candidates, description="failing")
            ]
        )
    if plot:
        ranking.draw(found, top, plot)
    if as_json:
        ranking.print_json(found[:top])
    else:
        ranking.print_ranking(found[: top or SHOWN], bool(live.config.alerts))
    note(ranking.summary(found) + ("; --top N shows more" if len(found) > SHOWN and not (top or as_json) else ""))


def _covered(config: GraphConfig, only: str | None) -> GraphConfig:
    """With only the views that count, and their rules."""
    check_name("view", only, config.views)
    if config.single_pass:
        raise BadInputError("a graph with a single-pass spanner keeps too few of its edges to fail them")
    asked = {name: view for name, view in config.views.items() if only in (None, name)}
    views = {name: view for name, view in asked.items() if takes_trials(view)}
    why = "failures count only trees, routes and indexes that do not run over a spanner"
    if not views:
        raise BadInputError(f"no view to count; {why}")
    for name in asked.keys() - views.keys():
        note(f"view {name} is left out: {why}")
    alerts = {name: rule for name, rule in config.alerts.items() if rule.view in views}
    return msgspec.structs.replace(config, views=views, alerts=alerts)


def _chosen(graph: str | None, graphs: list[str]) -> str:
    check_name("graph", graph, graphs)
    if graph is None and len(graphs) != 1:
        raise BadInputError(f"choose a graph with --graph from: {', '.join(graphs)}")
    return graph or graphs[0]


def _from_files(files: tuple[str, ...], views: ViewOptions, view: str | None, options: FileOptions) -> Owner:
    if not (views.flagged(views.directed) or views.config_path.exists()):
        raise BadInputError(f"no view to count; give --routes, --root or --config, as there is no {views.config_path}")
    configs = views.configs(bool(options.time_column))
    graph = _chosen(views.graph, list(configs))
    replay = Replay(graph, _covered(configs[graph], view), None)
    source = UpdateFiles(configs, graph, options, note)
    updates = 0
    with reading_bar(lambda: source.source):
        for run in runs((it for it in source.read(files) if it.graph == graph), FINAL_BATCH):
            replay.apply(run)
            updates += len(run.batch)
    replay.finish()
    if replay.live.graph.edge_count < updates and not replay.live.edges.link_count:
        note(
            "rows between the same two vertices are one edge; if they are parallel links, give their ids' --link-column"
        )
    return replay.live


def _running(views: ViewOptions, view: str | None) -> Owner:
    """A copy from Kafka, so that the worker is not held up."""
    from pathwatch.stream.log.kafka.broker import Broker
    from pathwatch.stream.log.plans import read_plan
    from pathwatch.stream.log.recovery import current_shard

    if not views.config_path.exists():
        raise BadInputError(f"give a file, or the configuration of a running graph; there is no {views.config_path}")
    if views.directed or views.window:
        raise BadInputError("--directed and --window go with a file; the running graph has its own")
    with Broker(load_config(views.config_path).kafka) as broker:
        broker.partitions("config")
        if not (placements := read_plan(broker).graphs):
            raise PathwatchError("no graph is in force yet; start `pathwatch worker`")
        placement = placements[graph := _chosen(views.graph, list(placements))]
        config = _unsharded(placement.config)
        if flagged := views.flagged(config.directed):
            config = msgspec.structs.replace(config, views=flagged.views, alerts={})
        config = _covered(placement.config if placement.config.single_pass else config, view)
        if (restored := current_shard(broker, graph, placement.homes[0])) is None:
            raise PathwatchError(f"graph {graph} has no commit yet; start `pathwatch worker`")
    if flagged:  # what updates have added is for the configured views of the same names
        restored.op_states.clear()
    note(f"graph {graph} as of commit {restored.stamp.commit}")
    (live := Owner(config, restored)).start(restored)
    return live


def _unsharded(config: GraphConfig) -> GraphConfig:
    """A table that the shards share has the memory of them all."""
    views = {
        name: view | {"memory_limit_mb": effective(view)["memory_limit_mb"] * config.shards}
        if is_divisible(view)
        else view
        for name, view in config.views.items()
    }
    return msgspec.structs.replace(config.unsharded(), views=views)
