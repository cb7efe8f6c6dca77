from collections.abc import Iterator

from pathwatch.engines.core.changes import Changes

def json_arrays(changes: Changes, table: object, most_rows: int, most_bytes: int) -> Iterator[bytes]: ...
