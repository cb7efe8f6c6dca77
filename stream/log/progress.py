"""Finds each partition's latest progress record in the state topic."""

from collections.abc import Iterator

from pathwatch.stream.log.interface import Connection
from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.messages import Incoming
from pathwatch.stream.records.progress import KEY, VERSION, Progress


def read_progress(connection: Connection, partition: int, stop: int | None = None) -> tuple[Progress | None, int]:
    """The latest progress record, or the last before the offset `stop`; and its offset."""
    first = connection.start("state", partition)
    stop = connection.end("state", partition, committed=True) if stop is None else stop
    window = 8
    while stop > first:
        start = max(first, stop - window)
        if found := [record for record in connection.read("state", partition, start, stop) if record.key == KEY]:
            what = f"offset {found[-1].offset} of {found[-1].topic}[{partition}]"
            return decode_versioned(found[-1].value, Progress, what, VERSION), found[-1].offset
        stop, window = start, 4 * window
    return None, 0


def progress_of(connection: Connection, partition: int) -> Progress:
    return read_progress(connection, partition)[0] or Progress()


def all_progress(connection: Connection) -> list[Progress]:
    return [progress_of(connection, partition) for partition in connection.partitions("updates")]


def waiting_input(connection: Connection, partition: int, progress: Progress) -> Iterator[Incoming]:
    start = max(progress.next_offset, connection.start("updates", partition))
    return connection.read("updates", partition, start, connection.end("updates", partition, committed=True))
