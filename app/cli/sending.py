"""Produces messages for `send` and `import`, and says what became of them."""

import signal
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from pathwatch.cli.common import note
from pathwatch.engines.core.batch import Batch
from pathwatch.storage.errors import StoreError
from pathwatch.stream.client.delivery import Delivery
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.settings import Config
from pathwatch.stream.errors import BadInputError, PathwatchError, counted
from pathwatch.stream.files.reading import Message
from pathwatch.stream.formats.updates import encode_updates
from pathwatch.stream.log.broker import Broker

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
    follow: bool = False,
) -> None:
    """Unless `follow`, all messages are read first, so that none is sent if one is bad."""
    with tempfile.TemporaryFile() as spool, Broker(config.kafka) as broker:
        total = None
        encoded = _encoded(messages if follow else _packed(messages), place)
        if not follow:
            packs = [(graph, spool.write(value), count) for graph, value, count in encoded]
            total = sum(count for *_, count in packs)
            spool.seek(0)
            encoded = ((graph, spool.read(size), count) for graph, size, count in packs)
        delivery = Delivery(broker, track_rejections=wait)
        _produce(delivery, encoded, total, bars)
        if wait:
            _await_outcome(config, delivery, Waiter(broker, timeout_s, note), bars)


def _encoded(messages: Iterable[Message], place: Callable[[], str]) -> Iterator[tuple[str, bytes, int]]:
    for graph, batch in messages:
        try:
            value = encode_updates(graph, batch)
        except BadInputError as error:
            raise BadInputError(f"{place()}: {error}") from None
        yield graph, value, len(batch)


def _produce(delivery: Delivery, encoded: Iterable[tuple[str, bytes, int]], total: int | None, bars: Progress) -> None:
    """However it ends, one line says how much was sent."""
    bar = bars.add_task("sending", total=total)
    try:
        try:
            for graph, value, count in encoded:
                with _interrupt_deferred():
                    delivery.send(graph, value, count)
                bars.advance(bar, count)
        except (KeyboardInterrupt, BadInputError):
            delivery.sender.flush()
            raise
        delivery.sender.flush()
    except BaseException:
        if delivery.queued:
            doubt = delivery.queued - delivery.confirmed
            note(
                f"stopped after sending the first {counted(delivery.confirmed, 'update')}"
                + ("" if total is None else f" of {total:,}")
                + (f"; Kafka may also have some of the next {doubt:,}" if doubt else "")
            )
        raise
    finally:
        delivery.sender.disconnect()
    note(f"sent {counted(delivery.confirmed, 'update')}")


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C within the Kafka client would leave it unknown whether a message was queued. A second one is obeyed."""
    interrupted = False

    def defer(*_: object) -> None:
        nonlocal interrupted
        if interrupted:
            raise KeyboardInterrupt
        interrupted = True

    previous = signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if interrupted:
        signal.raise_signal(signal.SIGINT)


def _await_outcome(config: Config, delivery: Delivery, waiter: Waiter, bars: Progress) -> None:
    bar, graphs = bars.add_task("waiting for the engines", total=None), delivery.sender.graphs or None
    progress = waiter.published(graphs)
    outcome, is_complete = "published", True
    if config.neo4j:
        from pathwatch.stream.sink.store_access import connect

        bars.update(bar, description="waiting for the store")
        try:
            with connect(config.neo4j) as database:
                waiter.stored(progress, graphs, database.cursors)
            outcome = "published and stored"
        except (PathwatchError, StoreError) as error:
            outcome, is_complete = f"published, but not yet stored: {error}", False
    if rejections := [(rejection.reason, count) for rejection, count in delivery.rejections()]:
        lost = sum(count for _, count in rejections)
        raise PathwatchError(
            f"the worker rejected {counted(len(rejections), 'message')}, with {lost:,} of the "
            f"{counted(delivery.confirmed, 'update')}. The first reason: {rejections[0][0]}. "
            "`pathwatch watch --rejected` has them all" + f". The others are {outcome}" * (lost < delivery.confirmed)
        )
    if not is_complete:
        raise PathwatchError(outcome)
    note(outcome)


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
