"""Writes a view's rows to a file, in the format that its extension names."""

import io
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import msgspec

from pathwatch.engines.core.arrow import to_arrow
from pathwatch.engines.core.changes import TableChanges
from pathwatch.errors import BadInputError, counted
from pathwatch.files.places import Places
from pathwatch.files.writing.csv_writer import CsvWriter

PIECE_ROWS = 2048  # so that their names stay in the processor's cache


def write_csv(rows: TableChanges, writer: CsvWriter, header: bool = True) -> None:
    writer.write([rows.shape.columns] * header)
    for columns in rows.columns(PIECE_ROWS):
        writer.write_columns(columns)


def geometry(places: Places, vertices: list[str], directed: bool, is_line: bool = True) -> dict[str, Any] | None:
    """GeoJSON for a path, or else for a vertex. None if a vertex has no place."""
    if not (points := places.line_through(vertices, directed)):
        return None
    if is_line:
        return {"type": "LineString", "coordinates": points * (2 if len(points) == 1 else 1)}
    return {"type": "Point", "coordinates": points[0]}


class Output:
    """Made before the input is read, so that a path that cannot be written is refused at once."""

    def __init__(self, path: Path, directed: bool, raw: bool, note: Callable[[str], None]) -> None:
        writers = {".csv": self._csv, ".parquet": self._parquet, ".geojson": self._geojson}
        if path.suffix.lower() not in writers:
            raise BadInputError(f"--output: the name must end in {', '.join(writers)}, to say the format")
        if not os.access(path.parent, os.W_OK) or path.is_dir():
            raise BadInputError(f"--output: cannot write {path}")
        self._path, self._raw, self._note, self._writer = path, raw, note, writers[path.suffix.lower()]
        self._directed = directed
        self.places = Places() if self._writer == self._geojson else None  # for the caller to fill

    def write(self, rows: TableChanges) -> None:
        """The file is replaced only by a whole one."""
        target = self._path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pathwatch-") as folder:
            with open(draft := Path(folder, "rows"), "wb") as file:
                self._writer(rows, file)
            draft.replace(target)
        self._note(f"wrote {counted(len(rows), 'row')} to {self._path}")

    def _csv(self, rows: TableChanges, file: IO[bytes]) -> None:
        with io.TextIOWrapper(file, "utf-8", newline="") as text:
            write_csv(rows, writer := CsvWriter(text, self._raw))
        writer.report(self._note)

    def _parquet(self, rows: TableChanges, file: IO[bytes]) -> None:
        import pyarrow.parquet  # slow to import

        pyarrow.parquet.write_table(to_arrow(rows), file)

    def _geojson(self, rows: TableChanges, file: IO[bytes]) -> None:
        if not self.places:
            raise BadInputError("--output: GeoJSON needs coordinates, and the input has none; give --coordinates FILE")
        shape, unplaced = rows.shape, 0
        file.write(b'{"type":"FeatureCollection","features":[')
        for at, cells in enumerate(
            cells for columns in rows.columns(PIECE_ROWS) for cells in zip(*columns, strict=True)
        ):
            drawn = geometry(self.places, list(cells[: len(shape.key)]), self._directed, not shape.is_by_vertex)
            unplaced += drawn is None
            feature = {"type": "Feature", "geometry": drawn, "properties": dict(zip(shape.columns, cells, strict=True))}
            file.write((b",\n" if at else b"\n") + msgspec.json.encode(feature))
        file.write(b"\n]}\n")
        if unplaced:
            self._note(f"{counted(unplaced, 'row')} got no geometry, for lack of coordinates")
