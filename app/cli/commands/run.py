"""`pathwatch run`: the engines in-process."""

import sys
from collections.abc import Iterable
from pathlib import Path

import click

from pathwatch.cli.common import check_name, note
from pathwatch.cli.csv_rows import raw_option
from pathwatch.cli.file_options import file_options
from pathwatch.cli.progress import reading_bar
from pathwatch.cli.replay import FINAL_BATCH, Replay, Shown
from pathwatch.cli.view_options import ViewOptions, view_options, warn_of_absent_vertices
from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.files.messages import runs
from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles, coordinates_source, read_places
from pathwatch.files.writing.csv_writer import CsvWriter
from pathwatch.files.writing.output import Output, write_csv
from pathwatch.stream.config.settings import EDGES, GraphConfig
from pathwatch.updates.messages import UpdateReader


@click.command(short_help="Run the engines on files, with no servers.")
@click.argument("files", nargs=-1, required=True)
@view_options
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
    views: ViewOptions,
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
    configs, graph = views.configs(bool(read_options.time_column)), views.graph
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
        warn_of_absent_vertices(replay.live)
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
