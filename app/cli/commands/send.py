"""`pathwatch send`."""

import threading
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, note, wait_options
from pathwatch.cli.file_options import file_options
from pathwatch.cli.progress import progress_bars, reading_bar
from pathwatch.files.messages import Messages
from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles
from pathwatch.stream.config.file import load_config

NOTE_PIPE_AFTER_S = 5


@click.command(short_help="Produce the updates in files.")
@click.argument("files", nargs=-1, required=True)
@config_option
@click.option("--graph", metavar="NAME", help="The graph for updates that name none.")
@click.option("--follow", is_flag=True, help="Send each line as it comes, as from a pipe that stays open.")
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
    """Produce the updates in FILES to Kafka. If a row is bad, nothing is sent, or with --follow nothing more.

    The files are as for `pathwatch run`.
    """
    from pathwatch.cli.sending import send_all

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    if timeout_s is not None and not wait:
        raise click.UsageError("--timeout needs --wait")
    source, follow = UpdateFiles(config.graphs, graph, read_options, note), read_options.follow
    with closing(source.read(files) if follow else _read_all(source, files)) as chunks:
        send_all(config, chunks, progress_bars(), wait, timeout_s, follow)


def _read_all(source: UpdateFiles, files: tuple[str, ...]) -> Generator[Messages, None, None]:
    text = "nothing is sent until the input ends; --follow sends each line as it comes"
    timer = threading.Timer(NOTE_PIPE_AFTER_S, note, [text])
    timer.daemon = True
    if any(file == "-" or Path(file).is_fifo() or Path(file).is_char_device() for file in files):
        timer.start()
    try:
        with reading_bar(lambda: source.source):
            yield from source.read(files)
    finally:
        timer.cancel()
