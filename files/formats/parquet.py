"""Parquet, and Arrow's own files, which are also called Feather."""

from collections.abc import Iterator
from typing import Any

from pathwatch.files.contents import BLOCK_ROWS, Contents
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.arrow import contents_of_arrow

_ARROW = b"ARROW1\0\0"


def matches(source: Source) -> bool:
    return source.start.startswith((b"PAR1\x15", _ARROW))


def read(source: Source) -> Contents:
    import pyarrow.parquet  # slow to import

    kind = "Arrow" if source.start.startswith(_ARROW) else "Parquet"
    with reading_as(kind):
        opener = pyarrow.ipc.open_file if kind == "Arrow" else pyarrow.parquet.ParquetFile
        file = opener(source.keep(pyarrow.OSFile(source.path())))

    def batches(names: list[str]) -> Iterator[Any]:
        with reading_as(kind):
            count = file.num_record_batches if kind == "Arrow" else file.num_row_groups
            for at in range(count):
                source.position = (source.size or 0) * at // count
                yield from [file.get_batch(at)] if kind == "Arrow" else file.iter_batches(BLOCK_ROWS, [at], names)

    return contents_of_arrow(source, kind, file.schema if kind == "Arrow" else file.schema_arrow, batches)
