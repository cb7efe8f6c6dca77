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
from pathwatch.updates.messages import UpdateReader

EXTRAS = {
    "`ts` as a number": {"ts": 1772361120.123},
    "`ts` in ISO 8601": {"ts": "2026-03-01T10:32:00Z"},
    "a name that is not ASCII": {"city": "Zürich"},
}


def read_all(values: list[bytes]) -> list[Batch]:
    reader = UpdateReader({"g": GraphConfig()})
    return [reader.read(value)[1] for value in values]


def with_extra(value: bytes, extra: object) -> bytes:
    return msgspec.json.encode({"updates": [item | extra for item in msgspec.json.decode(value)["updates"]]})


def reading(data: Path) -> Iterator[Result]:
    updates = workloads.window(data).updates
    plain = messages(updates, 1000)

    def trial(values: list[bytes]) -> float:
        return seconds(lambda: read_all(values)) / len(updates)

    for name, extra in EXTRAS.items():
        longer = [with_extra(value, extra) for value in plain]
        if list(Batch.join(read_all(longer))) != list(Batch.join(read_all(plain))):
            raise SystemExit("the extra field has changed the updates")
        ours, theirs = side_by_side(functools.partial(trial, longer), functools.partial(trial, plain), 15)
        yield Result(f"Reading a packed update, with {name}", "Itself, without", ours, theirs, "s", 1 / 1.5)
