"""Checked updates as they come out of a file: many messages in one batch."""

import bisect
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from pathwatch.engines.core.batch import Batch


class Messages(NamedTuple):
    """A message is applied whole or not at all. It is a row of a table, or a line of JSON."""

    graph: str
    batch: Batch
    ends: Sequence[int]  # where each message ends in the batch
    place: Callable[[int], str]  # where a message came from, by its index

    @classmethod
    def one(cls, graph: str, batch: Batch, place: str) -> Self:
        return cls(graph, batch, (len(batch),), lambda _: place)

    def updates(self, start: int, stop: int) -> Batch:
        """Those of the messages from `start` to `stop`."""
        if stop - start == len(self.ends):
            return self.batch
        return self.batch.part(self.ends[start - 1] if start else 0, self.ends[stop - 1])

    def stop_after(self, start: int, count: int) -> int:
        """The end of the shortest run of messages from `start` that has `count` updates, or else of all."""
        wanted = count + (self.ends[start - 1] if start else 0)
        return min(bisect.bisect_left(self.ends, wanted, start) + 1, len(self.ends))


class Run(NamedTuple):
    """Consecutive messages for one graph."""

    graph: str
    batch: Batch
    first: int  # the index of the first among all messages
    parts: list[tuple[Messages, int, int]]

    @property
    def message_count(self) -> int:
        return sum(stop - start for _, start, stop in self.parts)

    def each(self) -> list[Batch]:
        return [messages.updates(at, at + 1) for messages, start, stop in self.parts for at in range(start, stop)]


def runs(chunks: Iterable[Messages], size: int) -> Iterator[Run]:
    """Each has `size` updates, or as few more as whole messages allow, unless the graph changes or the input ends."""
    first = 0
    for graph, of_graph in itertools.groupby(chunks, key=lambda messages: messages.graph):
        batch, parts = Batch(), []
        for messages in of_graph:
            start = 0
            while start < len(messages.ends):
                stop = messages.stop_after(start, size - len(batch))
                batch.extend(messages.updates(start, stop))
                parts.append((messages, start, stop))
                start = stop
                if len(batch) >= size:
                    yield (run := Run(graph, batch, first, parts))
                    batch, parts, first = Batch(), [], first + run.message_count
        if parts:
            yield (run := Run(graph, batch, first, parts))
            first += run.message_count
