from collections.abc import Iterator

from pathwatch.engines.core.changes import TableChanges

def json_arrays(changes: TableChanges, most_rows: int, most_bytes: int) -> Iterator[bytes]: ...
