"""Hands one graph's messages from the partition's shared reader to the thread that stores that graph.

The reader never waits for a graph. If too many of a graph's messages are waiting it drops them, and that graph's thread
reads them from Kafka again when it gets there.
"""

import threading
from collections import deque
from typing import Any

from pathwatch.stream.log.interface import Connection

MAX_WAITING_BYTES = 32 * 2**20
TAKE_BYTES = 4 * 2**20


class Feed:
    def __init__(self, partition: int, graph: str) -> None:
        self._partition, self._key = partition, graph.encode()
        self._changed = threading.Condition()
        self._is_woken = False
        self._waiting: deque[Any] = deque()  # all the graph's messages from the offset `_start` up to `stop`
        self._bytes = self._start = self.stop = 0
        self.position = 0  # the next offset to take

    def offer(self, messages: list[Any], start: int, stop: int) -> None:
        """All the graph's messages within these offsets."""
        with self._changed:
            if start != self.stop or self._bytes > MAX_WAITING_BYTES:
                self._waiting, self._bytes, self._start = deque(), 0, start
            self._waiting += messages
            self._bytes += sum(len(message.value or b"") for message in messages)
            self.stop = stop
            if self.has_more:
                self._changed.notify()

    @property
    def has_more(self) -> bool:
        return bool(self._waiting) or self.position < self._start

    def wake(self) -> None:
        with self._changed:
            self._is_woken = True
            self._changed.notify()

    def take(self, connection: Connection, timeout_s: float) -> list[Any]:
        """The next messages, or none if `wake` is called or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self.has_more or self._is_woken, timeout_s)
            self._is_woken, missed_until = False, self._start
            if self.position >= missed_until:
                return self._take_waiting()
        taken, size = [], 0
        for message in connection.read("changes", self._partition, self.position, missed_until):
            if message.key == self._key:
                taken.append(message)
                if (size := size + len(message.value or b"")) >= TAKE_BYTES:
                    missed_until = message.offset + 1
                    break
        self.position = missed_until
        return taken

    def _take_waiting(self) -> list[Any]:
        taken, left = [], self._bytes - TAKE_BYTES
        while self._waiting and self._bytes > left:
            self._bytes -= len((message := self._waiting.popleft()).value or b"")
            if message.offset >= self.position:
                taken.append(message)
        self.position = max(self.position, self._waiting[0].offset if self._waiting else self.stop)
        return taken
