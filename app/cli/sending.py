"""Produces messages for `send` and `import`: all of them or, if reading them fails, none."""

import tempfile
from collections.abc import Callable, Iterable, Iterator

from rich.console import Console
from rich.progress import Progress

from pathwatch.cli.common import note
from pathwatch.engines.core.batch import Batch
from pathwatch.stream.client.sender import Sender
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.settings import Config
from pathwatch.stream.errors import BadInputError, counted
from pathwatch.stream.files.reading import Message
from pathwatch.stream.formats.updates import encode_updates
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.log.progress import all_progress

PACK_UPDATES = 1000
PACK_TEXT_BYTES = 64 * 1024


def progress_bars() -> Progress:
    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_interactive)


def send_all(
    config: Config,
    messages: Iterable[Message],
    place: Callable[[], str],
    bars: Progress,
    wait: bool,
    timeout_s: float | None,
) -> None:
    with tempfile.TemporaryFile() as spool, Broker(config.kafka) as broker:
        packs = []
        for name, updates in _packed(messages):
            try:
                packs.append((name, len(updates), spool.write(encode_updates(name, updates))))
            except BadInputError as error:
                raise BadInputError(f"{place()}: {error}") from None
        total = sum(count for _, count, _ in packs)

        rejected_before = sum(state.rejected for state in all_progress(broker)) if wait else 0
        bar, sender = bars.add_task("sending", total=total), Sender(broker)
        spool.seek(0)
        for name, count, size in packs:
            sender.send(name, spool.read(size))
            bars.advance(bar, count)
        sender.close()
        note(f"sent {counted(total, 'update')}")
        if not wait:
            return

        bar = bars.add_task("waiting for the engines", total=None)
        waiter = Waiter(broker, timeout_s, note)
        progress = waiter.published(sender.graphs or None)
        if config.neo4j:
            from pathwatch.stream.sink.store_access import connect

            bars.update(bar, description="waiting for the store")
            with connect(config.neo4j) as database:
                waiter.stored(progress, sender.graphs or None, database.cursors)
    if rejected := sum(state.rejected for state in progress) - rejected_before:
        note(f"meanwhile the worker rejected {counted(rejected, 'message')}; see `pathwatch watch --rejected`")
    note("published and stored" if config.neo4j else "published")


def _packed(messages: Iterable[Message]) -> Iterator[Message]:
    """Join consecutive messages for one graph, because the Kafka client's cost is per message. Never split one."""
    graph, pack = "", Batch()
    for name, batch in messages:
        is_full = len(pack) + len(batch) > PACK_UPDATES or pack.text_bytes + batch.text_bytes > PACK_TEXT_BYTES
        if pack and (name != graph or is_full):
            yield graph, pack
            pack = Batch()
        graph = name
        pack.extend(batch)
    if pack:
        yield graph, pack
