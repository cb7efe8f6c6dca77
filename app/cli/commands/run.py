"""`pathwatch run`: the engines in-process."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import msgspec
from click.core import ParameterSource

from pathwatch.cli.common import check_name, config_option, note
from pathwatch.cli.csv_rows import raw_option
from pathwatch.cli.file_options import file_options
from pathwatch.cli.progress import reading_bar
from pathwatch.cli.replay import FINAL_BATCH, Replay, Shown
from pathwatch.engines.kinds import KINDS
from pathwatch.stream.config.durations import seconds_in
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import EDGES, GraphConfig
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.errors import BadInputError, PathwatchError
from pathwatch.stream.files.messages import runs
from pathwatch.stream.files.options import FileOptions
from pathwatch.stream.files.reading import UpdateFiles, coordinates_source, read_places
from pathwatch.stream.files.writing.csv_writer import CsvWriter
from pathwatch.stream.files.writing.output import Output, write_csv
from pathwatch.stream.formats.updates import UpdateReader


@click.command(short_help="Run the engines on files, with no servers.")
@click.argument("files", nargs=-1, required=True)
@config_option
@click.option("--root", "roots", multiple=True, metavar="VERTEX", help="A tree named 'tree'. Repeat for more roots.")
@click.option("--routes", is_flag=True, help="A routing table named 'routes'.")
@click.option("--spanner", "stretch", type=float, metavar="STRETCH", help="A spanner named 'spanner'.")
@click.option("--directed", is_flag=True, help="With the three above: edges go one way.")
@click.option(
    "--window", metavar="DURATION", help="Edges expire after so long, such as 30d, by the times in the input."
)
@click.option("--method", type=click.Choice(["elkin", "greedy"]), help="For --spanner.  [default: elkin]")
@click.option("--over-spanner", is_flag=True, help="Run the tree and the routes on the spanner.")
@click.option("--graph", metavar="NAME", help="The graph for updates that name none.")
@click.option("--final", is_flag=True, help="Print one view's last rows as CSV, and no commits.")
@click.option(
    "--output", type=click.Path(path_type=Path), metavar="FILE", help="As --final, to .csv, .parquet or .geojson."
)
@click.option("--coordinates", metavar="FILE", help="For GeoJSON, if the input has none.")
@raw_option
@click.option("--view", metavar="NAME", help="The view for --final, if there are several.")
@click.option("--alerts", is_flag=True, help="Print the configuration's alerts, and no commits.")
@click.option("--batch", type=click.IntRange(1), help="Updates per commit.  [default: 1, or 10000 with --final]")
@file_options
def run(
    files: tuple[str, ...],
    config_path: Path,
    roots: tuple[str, ...],
    routes: bool,
    stretch: float | None,
    directed: bool,
    window: str | None,
    method: str | None,
    over_spanner: bool,
    graph: str | None,
    final: bool,
    output: Path | None,
    coordinates: str | None,
    raw: bool,
    view: str | None,
    alerts: bool,
    batch: int | None,
    read_options: FileOptions,
) -> None:
    """Apply the updates in FILES, and print the commits as JSON lines.

    A file is a table, a spreadsheet, Parquet, JSON lines, OpenStreetMap, GeoJSON or one of the usual formats for
    graphs. It may be compressed or in an archive, and "-" is standard input. Views come from the flags or else from
    the configuration.
    """
    if any("\udc80" <= character <= "\udcff" for root in roots for character in root):
        raise BadInputError("--root: not UTF-8 text")
    configs = _configs(config_path, _views(roots, routes, stretch, method, over_spanner), directed, graph)
    check_name("graph", graph, configs)
    if window is not None or (read_options.time_column and (roots or routes or stretch is not None)):
        configs = {name: _with_clock(it, window) if graph in (None, name) else it for name, it in configs.items()}
    final |= output is not None
    if (view or raw) and not final:
        raise BadInputError(f"{'--view' if view else '--raw'} needs --final")
    if alerts and final:
        raise BadInputError("give either --alerts or --final")
    if alerts and not any(config.alerts for config in configs.values()):
        raise BadInputError("--alerts needs a configuration that has some")
    shown: Shown = None if final else "alerts" if alerts else "commits"
    reader = UpdateReader(configs)
    wanted = _final_view(configs[reader.graph(graph)], view) if final else None
    destination = _destination(output, coordinates, files, final and configs[reader.graph(graph)].directed, raw)

    replays = {name: Replay(name, config, shown) for name, config in configs.items()}
    places = destination.places if destination and not coordinates else None
    source = UpdateFiles(configs, graph, read_options, note, places, is_live=not final)
    with reading_bar(lambda: source.source, final or not sys.stdout.isatty()):  # no bar among the commits
        for it in runs(source.read(files), batch or (FINAL_BATCH if final else 1)):
            replays[it.graph].apply(it)

    graphs = {name: replay.live for name, replay in replays.items()}
    for replay in replays.values():
        replay.finish()
        _warn_of_absent_vertices(replay.live)
    if wanted:
        live = graphs[reader.graph(graph)]
        if wanted not in live.failures:
            rows = live.views.get(wanted, live.edges).snapshot()
            if destination:
                destination.write(rows)
            else:
                write_csv(rows, writer := CsvWriter(sys.stdout, raw))
                writer.report(note)
    if failed := [name for live in graphs.values() for name in live.failures if wanted in (None, name)]:
        raise PathwatchError(f"view {failed[0]} has failed")


def _views(
    roots: tuple[str, ...], routes: bool, stretch: float | None, method: str | None, over_spanner: bool
) -> dict[str, Any]:
    if stretch is None and (method or over_spanner):
        raise BadInputError(f"{'--method' if method else '--over-spanner'} needs --spanner")
    if over_spanner and not (roots or routes):
        raise BadInputError("--over-spanner needs --root or --routes")
    views: dict[str, Any] = {}
    over = {"over": "spanner"} if over_spanner else {}
    if roots:
        views["tree"] = {"kind": "tree", "roots": list(roots), **over}
    if routes:
        views["routes"] = {"kind": "routes", **over}
    if stretch is not None:
        views["spanner"] = {"kind": "spanner", "stretch": stretch, **({"method": method} if method else {})}
    return views


def _warn_of_absent_vertices(live: LiveGraph) -> None:
    """Warn of configured vertices that have no edge in the graph, because they may be misspelt."""
    lists = {
        (f"view {name}", option): options.get(option, [])
        for name, options in live.config.views.items()
        for option in KINDS[options["kind"]].table.vertex_options
    }
    lists |= {(f"alert {name}", "list"): rule.vertices or rule.pairs or [] for name, rule in live.config.alerts.items()}
    for (owner, option), vertices in lists.items():
        if absent := [vertex for vertex in _flat(vertices) if vertex not in live.graph]:
            note(f"{owner}: {repr(absent)[1:-1]:.200} of its {option} has no edge in the graph")


def _flat(vertices: Any) -> list[str]:
    return [vertex for item in vertices for vertex in _flat(item)] if isinstance(vertices, list | tuple) else [vertices]


def _configs(path: Path, views: dict[str, Any], directed: bool, graph: str | None) -> dict[str, GraphConfig]:
    named = click.get_current_context().get_parameter_source("config_path") != ParameterSource.DEFAULT
    if views and named:
        raise BadInputError("give views either by --config or by --root, --routes and --spanner")
    if views:
        name = graph or "graph"
        try:
            return {name: parse_graph(name, {"directed": directed, "views": views})}
        except BadInputError as error:
            raise BadInputError(str(error).replace(f"graphs.{name}.views.", "")) from None
    if not named and not path.exists():
        raise BadInputError("no view to compute; give --root, --routes, --spanner or --config")
    if directed:
        raise BadInputError("--directed goes with --root or --routes; in a configuration, set directed = true")
    return {name: config.unsharded() for name, config in load_config(path).graphs.items()}


def _with_clock(config: GraphConfig, window: str | None) -> GraphConfig:
    try:
        if window is not None and not seconds_in(window):
            raise BadInputError("must be above 0")
        if config.single_pass:
            raise BadInputError("a graph with a single-pass spanner takes no deletions")
    except BadInputError as error:
        raise BadInputError(f"--window: {error}") from None
    return msgspec.structs.replace(config, window=window, clock=config.clock or "event")


def _final_view(config: GraphConfig, view: str | None) -> str:
    check_name("view", view, [*config.views, EDGES])
    shown = [name for name in config.views if all(name != other.get("over") for other in config.views.values())]
    if view is None and len(shown) > 1:
        raise BadInputError(f"--final prints one view; choose it with --view from: {', '.join(config.views)}")
    return view or next(iter(shown), EDGES)


def _destination(
    path: Path | None, coordinates: str | None, files: Iterable[str], directed: bool, raw: bool
) -> Output | None:
    destination = Output(path, directed, raw, note) if path else None
    if (
        path
        and path.exists()
        and any(Path(file).exists() and path.samefile(file) for file in [*files, coordinates or "-"])
    ):
        raise BadInputError(f"--output: {path} is also an input")
    if coordinates:
        if destination is None or destination.places is None:
            raise BadInputError("--coordinates goes with an --output that ends in .geojson")
        source = coordinates_source()
        with reading_bar(lambda: source):
            destination.places = read_places(coordinates, source)
    return destination
