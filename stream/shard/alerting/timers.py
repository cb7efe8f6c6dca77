"""The timers of one rule: for each row that waits to fire or to clear, since when it has waited."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import TypeAlias

Key: TypeAlias = str | tuple[str, str]  # a tree's vertex, or a pair
TimerRow: TypeAlias = tuple[Key, bool, float | None]  # as stored: whether the timer is set, and since when


class Timers:
    """A timer that is set while the time is unknown starts with the next time that is known."""

    def __init__(self) -> None:
        self._since: dict[Key, float | None] = {}
        self._changed: dict[Key, None] = {}
        self._unstarted: dict[Key, None] = {}
        self._deadlines: dict[Key, float] = {}
        self._heap: list[tuple[float, int, Key]] = []  # by deadline and serial number; it has stale entries too
        self._serial = 0

    def __len__(self) -> int:
        return len(self._since)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._since)

    def __contains__(self, key: Key) -> bool:
        return key in self._since

    def set(self, key: Key, now: float | None, delay: float) -> None:
        """Unless it is set already."""
        if key not in self._since:
            self._since[key], self._changed[key] = now, None
            self.schedule(key, delay)

    def schedule(self, key: Key, delay: float) -> None:
        """After a restore this must be called for each key, as the delays are not stored."""
        if (since := self._since[key]) is None:
            self._unstarted[key] = None
            return
        self._deadlines[key], self._serial = since + delay, self._serial + 1
        heapq.heappush(self._heap, (since + delay, self._serial, key))
        if len(self._heap) > 2 * len(self._deadlines) + 100:
            self._heap = sorted((at, serial, it) for serial, (it, at) in enumerate(self._deadlines.items()))

    def cancel(self, key: Key) -> None:
        if key in self._since:
            del self._since[key]
            self._deadlines.pop(key, None)
            self._unstarted.pop(key, None)
            self._changed[key] = None

    def is_due(self, key: Key, now: float | None) -> bool:
        return now is not None and self._deadlines.get(key, math.inf) < now

    def unstarted(self) -> list[Key]:
        return list(self._unstarted)

    def next_deadline(self) -> float:
        """Infinite if no timer has started."""
        while self._heap and self._deadlines.get(self._heap[0][-1]) != self._heap[0][0]:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else math.inf

    def take_due(self, now: float) -> Iterator[Key]:
        while self.next_deadline() <= now:
            self.cancel(key := self._heap[0][-1])
            yield key

    def take_changed(self) -> list[TimerRow]:
        changed, self._changed = self._changed, {}
        return [(key, key in self._since, self._since.get(key)) for key in changed]

    def rows(self) -> list[TimerRow]:
        return [(key, True, since) for key, since in self._since.items()]

    def restore(self, rows: Iterable[TimerRow]) -> None:
        for key, is_set, since in rows:
            if is_set:
                self._since[key] = since
            else:
                self._since.pop(key, None)
