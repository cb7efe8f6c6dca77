"""Produces messages for `send` and `import`, and says what became of them."""

import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NamedTuple, Self

from rich.progress import Progress

from pathwatch.cli.common import note
from pathwatch.engines.core.batch import Batch
from pathwatch.errors import BadInputError, PathwatchError, counted
from pathwatch.files.messages import Messages
from pathwatch.stream.client.delivery import Delivery
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.settings import Config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.progress import all_progress
from pathwatch.updates.messages import encode_updates

PACK_UPDATES = 1000
PACK_TEXT_BYTES = 64 * 1024


class _Pack(NamedTuple):
    graph: str
    batch: Batch
    place: str  # of its first message


def send_all(
    config: Config,
    chunks: Iterable[Messages],
    bars: Progress,
    wait: bool,
    timeout_s: float | None,
    follow: bool = False,
) -> None:
    """Unless `follow`, all messages are read first, so that none is sent if one is bad. The bars start after that."""
    with tempfile.TemporaryFile() as spool, Broker(config.kafka) as broker:
        total = None
        pieces = (piece for messages in chunks for piece in _pieces(messages))
        encoded = _encoded(pieces if follow else _packed(pieces))
        if not follow:
            packs = [(graph, spool.write(value), count) for graph, value, count in encoded]
            total = sum(count for *_, count in packs)
            spool.seek(0)
            encoded = ((graph, spool.read(size), count) for graph, size, count in packs)
        delivery = Delivery(broker, track_rejections=wait)
        late = _late_counts(config, broker) if wait else {}
        with bars:
            _produce(delivery, encoded, total, bars)
            if wait:
                _await_outcome(config, delivery, Waiter(broker, timeout_s, note), bars)
        for graph, count in _late_counts(config, broker).items() if wait else ():
            if count > late.get(graph, 0) and graph in (delivery.sender.graphs or [graph]):
                note(
                    f"graph {graph}: {counted(count - late.get(graph, 0), 'update')} changed nothing, "
                    "being outside the window, or older than the same link"
                )


def _late_counts(config: Config, broker: Broker) -> dict[str, int]:
    if not any(graph.timing.clock for graph in config.graphs.values()):
        return {}
    return {name: it.late for progress in all_progress(broker) for name, it in progress.graphs.items() if not it.shard}


def _encoded(packs: Iterable[_Pack]) -> Iterator[tuple[str, bytes, int]]:
    for graph, batch, place in packs:
        try:
            value = encode_updates(graph, batch)
        except BadInputError as error:
            raise BadInputError(f"{place}: {error}") from None
        yield graph, value, len(batch)


def _produce(delivery: Delivery, encoded: Iterable[tuple[str, bytes, int]], total: int | None, bars: Progress) -> None:
    """However it ends, one line says how much was sent."""
    bar = bars.add_task("sending", total=total)
    try:
        with _Signals() as signals:
            try:
                for graph, value, count in encoded:
                    with signals.deferred():
                        delivery.send(graph, value, count)
                    bars.advance(bar, count)
            except _ImpatientInterrupt:
                raise
            except (KeyboardInterrupt, SystemExit, BadInputError) as error:
                delivery.sender.flush()
                # The exit status of bad input would say that nothing was sent.
                if isinstance(error, BadInputError) and delivery.queued:
                    raise PathwatchError(str(error)) from None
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


class _ImpatientInterrupt(KeyboardInterrupt):
    """A second signal: do not wait for Kafka."""


class _Signals:
    """Handles Ctrl-C and SIGTERM for as long as it is entered. SIGTERM then unwinds the stack, as Ctrl-C does."""

    def __enter__(self) -> Self:
        self._deferred: list[int] | None = None
        self._previous = {number: signal.signal(number, self._handle) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """A signal within the Kafka client would leave it unknown whether a message was queued."""
        received: list[int] = []
        self._deferred = received
        try:
            yield
        finally:
            self._deferred = None
        if received:
            self._handle(received[0], None)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._deferred:
            raise _ImpatientInterrupt
        if self._deferred is not None:
            self._deferred.append(number)
        elif number == signal.SIGTERM:
            sys.exit(128 + number)
        elif callable(previous := self._previous[signal.SIGINT]):  # a job in the background ignores Ctrl-C
            previous(number, frame)


def _await_outcome(config: Config, delivery: Delivery, waiter: Waiter, bars: Progress) -> None:
    bar, graphs = bars.add_task("waiting for the engines", total=None), delivery.sender.graphs or None
    try:
        progress = waiter.published(graphs)
    except PathwatchError:
        with suppress(PathwatchError):
            if rejected := _rejected(delivery):
                note(f"so far {rejected}")
        raise
    outcome, is_complete = "published", True
    if config.neo4j:
        from pathwatch.stream.store.store_access import connect

        bars.update(bar, description="waiting for the store")
        try:
            with connect(config.neo4j) as database:
                waiter.stored(progress, graphs, database.cursors)
            outcome = "published and stored"
        except PathwatchError as error:
            outcome, is_complete = f"published, but not yet stored: {error}", False
    if rejected := _rejected(delivery, f"The others are {outcome}"):
        raise PathwatchError(rejected)
    if not is_complete:
        raise PathwatchError(outcome)
    note(outcome)


def _rejected(delivery: Delivery, about_others: str = "") -> str | None:
    rejections = [(rejection.reason, count) for rejection, count in delivery.rejections()]
    if not rejections:
        return None
    lost = sum(count for _, count in rejections)
    return (
        f"the worker rejected {counted(len(rejections), 'message')}, with {lost:,} of the "
        f"{counted(delivery.confirmed, 'update')}. The first reason: {rejections[0][0]}. "
        "`pathwatch watch --rejected` has them all"
    ) + (f". {about_others}" if about_others and lost < delivery.confirmed else "")


def _pieces(messages: Messages) -> Iterator[_Pack]:
    """Runs of whole messages that fit in a pack, or single ones that do not."""
    start = 0
    while start < len(messages.ends):
        end = messages.stop_after(start, PACK_UPDATES)
        batch = messages.updates(start, end)
        while end > start + 1 and (len(batch) > PACK_UPDATES or batch.text_bytes > PACK_TEXT_BYTES):
            end = end - 1 if batch.text_bytes <= PACK_TEXT_BYTES else (start + end) // 2
            batch = messages.updates(start, end)
        yield _Pack(messages.graph, batch, messages.place(start))
        start = end


def _packed(pieces: Iterable[_Pack]) -> Iterator[_Pack]:
    """Join consecutive messages for one graph, because the Kafka client's cost is per message."""
    pack = None
    for piece in pieces:
        if (
            pack
            and pack.graph == piece.graph
            and len(pack.batch) + len(piece.batch) <= PACK_UPDATES
            and pack.batch.text_bytes + piece.batch.text_bytes <= PACK_TEXT_BYTES
        ):
            pack.batch.extend(piece.batch)
        elif piece.batch:
            yield from [pack] if pack else ()
            pack = piece
    yield from [pack] if pack else ()
