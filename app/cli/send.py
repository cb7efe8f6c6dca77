"""`pathwatch send`."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from pathwatch.cli.common import check_name, config_option, counted, note
from pathwatch.engines.rows import Update
from pathwatch.stream.config_file import load_config
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files import Message, UpdateFiles
from pathwatch.stream.updates import UpdateReader, encode_updates

PACK_UPDATES = 1000
PACK_CHARACTERS = 128 * 1024


@click.command(short_help="Produce the updates in files.")
@click.argument("files", nargs=-1, required=True)
@config_option
@click.option("--graph", metavar="NAME", help="The graph for updates that name none.")
@click.option("--wait", is_flag=True, help="Return only once they are published and stored.")
@click.option("--timeout", "timeout_s", type=click.FloatRange(0), metavar="SECONDS", help="Give up waiting after this.")
def send(files: tuple[str, ...], config_path: Path, graph: str | None, wait: bool, timeout_s: float | None) -> None:
    """Produce the updates in FILES to Kafka. If a line is bad, nothing is sent.

    A file is JSON lines, or CSV with the columns source, target and optionally weight and op. It may be
    gzipped, and "-" is standard input.
    """
    from rich.console import Console
    from rich.progress import Progress

    from pathwatch.stream.broker import Broker
    from pathwatch.stream.progress import all_progress
    from pathwatch.stream.sender import Sender
    from pathwatch.stream.status import Waiter

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    source = UpdateFiles(UpdateReader(config.graphs), graph, note)
    console = Console(stderr=True)
    bars = Progress(console=console, transient=True, disable=not console.is_interactive)
    with bars, tempfile.TemporaryFile() as spool, Broker(config.kafka) as broker:
        bar = bars.add_task("reading", total=None)
        packs = []
        for name, updates in _packed(source.read(files)):
            try:
                packs.append((name, len(updates), spool.write(encode_updates(name, updates))))
            except BadInputError as error:
                raise BadInputError(f"{source.place}: {error}") from None
        total = sum(count for _, count, _ in packs)

        rejected_before = sum(state.rejected for state in all_progress(broker)) if wait else 0
        bars.update(bar, description="sending", total=total)
        sender = Sender(broker)
        spool.seek(0)
        for name, count, size in packs:
            sender.send(name, spool.read(size))
            bars.advance(bar, count)
        sender.close()
        note(f"sent {counted(total, 'update')}")
        if not wait:
            return

        bars.remove_task(bar)
        bar = bars.add_task("waiting for the engines", total=None)
        waiter = Waiter(broker, timeout_s, note)
        progress = waiter.published(sender.graphs or None)
        if config.neo4j:
            from pathwatch.stream.store import connect

            bars.update(bar, description="waiting for the store")
            with connect(config.neo4j) as database:
                waiter.stored(progress, sender.graphs or None, database.cursors)
    if rejected := sum(state.rejected for state in progress) - rejected_before:
        note(f"meanwhile the worker rejected {counted(rejected, 'message')}; see `pathwatch watch --rejected`")
    note("published and stored" if config.neo4j else "published")


def _packed(messages: Iterable[Message]) -> Iterator[Message]:
    """Join neighbouring messages of one graph: the client's cost is per message. None is split."""
    graph, characters = "", 0
    pack: list[Update] = []
    for name, updates in messages:
        length = sum(len(str(vertex)) + 30 for update in updates for vertex in update[:2])
        if pack and (name != graph or len(pack) + len(updates) > PACK_UPDATES or characters + length > PACK_CHARACTERS):
            yield graph, pack
            pack, characters = [], 0
        graph, characters = name, characters + length
        pack += updates
    if pack:
        yield graph, pack
