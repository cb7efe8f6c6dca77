"""Finds the edges that a file repeats. Edges go to a temporary database, so memory does not grow with the file."""

import sqlite3
from collections.abc import Iterator
from typing import Any

BUFFERED = 10_000


class Repeats:
    def __init__(self) -> None:
        self.added = 0
        self._buffer: list[tuple[Any, ...]] = []
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE edges (source, target, weight)")

    def close(self) -> None:
        self._database.close()

    def add(self, source: str | int, target: str | None = None, weight: float | None = None) -> None:
        """If repeats only need counting, pass a hash of the edge as `source`."""
        self._buffer.append((source, target, weight))
        self.added += 1
        if len(self._buffer) == BUFFERED:
            self._flush()

    def count(self) -> int:
        self._flush()
        (distinct,) = self._database.execute(
            "SELECT count(*) FROM (SELECT 1 FROM edges GROUP BY source, target)"
        ).fetchone()
        return self.added - int(distinct)

    def shortest(self) -> Iterator[tuple[str, str, float]]:
        """Each edge once, with its lowest weight, in order of first appearance."""
        self._flush()
        return self._database.execute(
            "SELECT source, target, min(weight) FROM edges GROUP BY source, target ORDER BY min(rowid)"
        )

    def _flush(self) -> None:
        self._database.executemany("INSERT INTO edges VALUES (?, ?, ?)", self._buffer)
        self._buffer.clear()
