"""Remembers which rows of a source topic were rejected, until each is good again or deleted.

Every progress record holds them, so only the checksums of a few are kept.
"""

import zlib

from pathwatch.stream.inputs.topics.formats.translation import RowId, Translation
from pathwatch.stream.records.progress import SourceProgress

MAX_BAD_ROWS = 100

TOO_MANY = f"over {MAX_BAD_ROWS} rows were rejected; mend the cause, and have every row sent again"
_UNKNOWN_ROW = "a record was rejected that names no row; `pathwatch watch --rejected` says why"


def checksum(row: RowId, directed: bool = True) -> int:
    text = row if isinstance(row, str) else "\0".join(row if directed else sorted(row))
    return zlib.crc32(text.encode())


def track_row(progress: SourceProgress, found: Translation, key: bytes | None, directed: bool) -> str:
    """If a rejected row cannot be remembered, returns why. A record that names no row is known by its key."""
    if found.row is not None and (progress.rejected_rows or progress.closed_rows):
        names = {checksum(row, directed) for row in (found.row, found.old_row) if row is not None}
        if key:
            names.add(zlib.crc32(key))
        progress.rejected_rows = [it for it in progress.rejected_rows if it not in names]
        progress.closed_rows = [it for it in progress.closed_rows if it not in names]
    if not found.refusal:
        return ""
    if found.row is None and not key:
        return _UNKNOWN_ROW
    name = zlib.crc32(key or b"") if found.row is None else checksum(found.row, directed)
    rows = progress.closed_rows if found.is_closed else progress.rejected_rows
    if name in rows:
        return ""
    if len(rows) < MAX_BAD_ROWS:
        rows.append(name)
    elif found.is_closed:
        progress.more_closed_rows = True
    else:
        return TOO_MANY
    return ""


def forget_rows(progress: SourceProgress) -> None:
    progress.rejected_rows, progress.closed_rows, progress.more_closed_rows = [], [], False
