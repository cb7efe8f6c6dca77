"""What a field that pathwatch ignores costs the reading of packed messages."""

import functools
from collections.abc import Iterator
from pathlib import Path

import msgspec

from benchmarks import workloads
from benchmarks.measuring import seconds, side_by_side
from benchmarks.results import Result
from benchmarks.rig import messages
from pathwatch.engines.core.batch import Batch
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.formats.updates import UpdateReader

TIMES = {"a number": 1772361120.123, "ISO 8601": "2026-03-01T10:32:00Z"}


def read_all(values: list[bytes]) -> list[Batch]:
    reader = UpdateReader({"g": GraphConfig()})
    return [reader.read(value)[1] for value in values]


def with_time(value: bytes, time: object) -> bytes:
    return msgspec.json.encode({"updates": [item | {"ts": time} for item in msgspec.json.decode(value)["updates"]]})


def reading(data: Path) -> Iterator[Result]:
    updates = workloads.window(data).updates
    plain = messages(updates, 1000)

    def trial(values: list[bytes]) -> float:
        return seconds(lambda: read_all(values)) / len(updates)

    for name, time in TIMES.items():
        timed = [with_time(value, time) for value in plain]
        if list(Batch.join(read_all(timed))) != list(Batch.join(read_all(plain))):
            raise SystemExit("the extra field has changed the updates")
        ours, theirs = side_by_side(functools.partial(trial, timed), functools.partial(trial, plain), 15)
        yield Result(f"Reading a packed update, with `ts` as {name}", "Itself, without", ours, theirs, "s", 1 / 1.5)
