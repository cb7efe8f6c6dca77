"""Notices a reader that has long been held back by a transaction that a producer has left open."""

import time

from pathwatch.errors import waits


class OpenTransactions:
    def __init__(self) -> None:
        self._held: dict[str, tuple[int, float, float]] = {}  # per partition: the offset, and from when until when

    def note(self, partition: str, position: int, stable_end: int | None, end: int | None) -> None:
        """After a fetch. `stable_end` is the first offset of the oldest open transaction, or else `end`."""
        now = time.monotonic()
        offset, since, _ = self._held.pop(partition, (position, now, now))
        if position == stable_end != end:
            self._held[partition] = position, since if offset == position else now, now

    def problems(self) -> list[str]:
        return [
            f"a producer has left a transaction open at offset {offset} of {partition}, and later records have waited "
            f"over {waits.LONG_WAIT_S} s for it to end"
            for partition, (offset, since, until) in self._held.items()
            if until - since > waits.LONG_WAIT_S
        ]
