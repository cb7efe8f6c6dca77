"""Produces messages to the updates topic, with bounded memory and no failure left unreported."""

from collections import deque
from collections.abc import Callable
from typing import Any

from pathwatch.stream.log.kafka.broker import Broker

BUFFER_BYTES = 32 * 2**20


class Sender:
    def __init__(self, broker: Broker, on_confirmed: Callable[[int, int], None] | None = None) -> None:
        """`on_confirmed` gets the partition and the offset of each message that Kafka has, in the order of sending."""
        self._on_confirmed = on_confirmed
        self._broker = broker
        self._producer: Any = None
        self._unconfirmed: deque[tuple[Any, int]] = deque()
        self._unconfirmed_bytes = 0
        self.graphs: set[str] | None = set()  # the graphs sent to so far; None once a message has named no graph

    def send(self, graph: str | None, message: bytes) -> None:
        """The graph's name is the key, which keeps its messages in order."""
        self.graphs = None if graph is None or self.graphs is None else self.graphs | {graph}
        with self._broker.translate_errors():
            if self._producer is None:
                self._broker.partitions("updates")
                self._producer = self._broker.producer()
            future = self._producer.send(self._broker.topic("updates"), message, (graph or "").encode())
            size = len(message) + 500  # plus Python's overhead per message
            self._unconfirmed.append((future, size))
            self._unconfirmed_bytes += size
            self._confirm(BUFFER_BYTES)

    def _confirm(self, leave_bytes: int) -> None:
        while self._unconfirmed and (self._unconfirmed_bytes > leave_bytes or self._unconfirmed[0][0].is_done):
            future, size = self._unconfirmed[0]
            try:
                place = future.get()
            finally:  # an interrupted wait leaves the message unconfirmed
                if future.is_done:
                    self._unconfirmed.popleft()
                    self._unconfirmed_bytes -= size
            if self._on_confirmed:
                self._on_confirmed(place.partition, place.offset)

    def flush(self) -> None:
        with self._broker.translate_errors():
            self._confirm(0)

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self.disconnect()

    def disconnect(self) -> None:
        """Messages that are not confirmed by now may reach Kafka or not."""
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.close(timeout=1)
