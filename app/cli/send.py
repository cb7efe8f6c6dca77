"""`pathwatch send`."""

from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, note, wait_options
from pathwatch.cli.file_options import file_options
from pathwatch.stream.config.file import load_config
from pathwatch.stream.files.common import FileOptions
from pathwatch.stream.files.reading import UpdateFiles


@click.command(short_help="Produce the updates in files.")
@click.argument("files", nargs=-1, required=True)
@config_option
@click.option("--graph", metavar="NAME", help="The graph for updates that name none.")
@wait_options
@file_options
def send(
    files: tuple[str, ...],
    config_path: Path,
    graph: str | None,
    wait: bool,
    timeout_s: float | None,
    read_options: FileOptions,
) -> None:
    """Produce the updates in FILES to Kafka. If a row is bad, nothing is sent.

    The files are as for `pathwatch run`.
    """
    from pathwatch.cli.sending import progress_bars, send_all

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    source = UpdateFiles(config.graphs, graph, read_options, note)
    with progress_bars() as bars:
        send_all(
            config, bars.track(source.read(files), description="reading"), lambda: source.place, bars, wait, timeout_s
        )
