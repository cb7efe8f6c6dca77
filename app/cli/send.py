"""`pathwatch send`."""

import select
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, note, wait_options
from pathwatch.cli.file_options import file_options
from pathwatch.stream.config.file import load_config
from pathwatch.stream.files.common import FileOptions
from pathwatch.stream.files.reading import UpdateFiles

STALL_S = 2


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
    follow: bool,
    wait: bool,
    timeout_s: float | None,
    read_options: FileOptions,
) -> None:
    """Produce the updates in FILES to Kafka. If a row is bad, nothing is sent, or with --follow nothing more.

    The files are as for `pathwatch run`.
    """
    from pathwatch.cli.sending import progress_bars, send_all

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    if timeout_s is not None and not wait:
        note("--timeout has no effect without --wait")
    source = UpdateFiles(config.graphs, graph, read_options, note, count_repeats=not follow)
    if "-" in files and not follow:
        threading.Thread(target=_note_if_input_stalls, daemon=True).start()
    with progress_bars() as bars:
        messages = source.read(files) if follow else bars.track(source.read(files), description="reading")
        send_all(config, messages, lambda: source.place, bars, wait, timeout_s, follow)


def _note_if_input_stalls() -> None:
    """A pipe that has ended counts as readable, and so does a file."""
    with suppress(OSError, ValueError):  # standard input has been closed
        while select.select([sys.stdin], [], [], STALL_S)[0]:
            time.sleep(0.2)
        note("nothing is sent until standard input ends; --follow sends each line as it comes")
