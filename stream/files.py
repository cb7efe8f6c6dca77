"""Reads updates from files, as a stream: JSON lines, or CSV with a header."""

import csv
import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TextIO

from pathwatch.engines.rows import Update
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.text import open_text
from pathwatch.stream.updates import MAX_MESSAGE_BYTES, UpdateReader

Message = tuple[str, list[Update]]

COLUMNS = ("source", "target", "weight", "op")


class UpdateFiles:
    """Yields the messages of files in turn. A bad line ends that with its file and number."""

    def __init__(self, reader: UpdateReader, graph: str | None, note: Callable[[str], None]) -> None:
        self._reader = reader
        self._graph = graph
        self._note = note
        self._name = ""
        self._line = 0

    @property
    def place(self) -> str:
        return f"{self._name}, line {self._line}" if self._line else self._name

    def read(self, paths: Iterable[str]) -> Iterator[Message]:
        for path in paths:
            self._name, self._line = "standard input" if path == "-" else path, 0
            try:
                with open_text(path) as text:
                    lines = self._lines(text)
                    first = next((line for line in lines if line.strip()), None)
                    if first is not None:
                        parse = self._json_lines if first.lstrip()[0] in "{[" else self._csv
                        yield from parse(first, lines)
            except (BadInputError, csv.Error, UnicodeError, EOFError, zlib.error) as error:
                raise BadInputError(f"{self.place}: {error}") from None
            except OSError as error:
                raise BadInputError(f"{self.place}: {error.strerror or error}") from None

    def _lines(self, text: TextIO) -> Iterator[str]:
        while line := text.readline(MAX_MESSAGE_BYTES + 1):
            self._line += 1
            if len(line) > MAX_MESSAGE_BYTES:
                raise BadInputError(f"longer than the limit of {MAX_MESSAGE_BYTES:,} characters")
            try:
                if b"\0" in line.encode():
                    raise UnicodeError
            except UnicodeError:
                raise BadInputError("not UTF-8 text; save the file as UTF-8") from None
            yield line

    def _json_lines(self, first: str, lines: Iterator[str]) -> Iterator[Message]:
        if first.strip() in ("[", "{"):
            raise BadInputError("looks like indented JSON; expected one whole message on each line")
        for line in itertools.chain([first], lines):
            if line.strip():
                yield self._reader.read(line.encode(), self._graph)

    def _csv(self, first: str, lines: Iterator[str]) -> Iterator[Message]:
        graph = self._reader.graph(self._graph)
        delimiter = max(",;\t", key=first.count)
        rows = csv.reader(itertools.chain([first], lines), delimiter=delimiter, skipinitialspace=True, strict=True)
        header = [name.strip() for name in next(rows)]
        while header and not header[-1]:
            header.pop()
        columns = self._columns(header)
        for row in rows:
            row = [cell.strip() for cell in row]
            if not any(row):
                continue
            if any(row[len(header) :]):
                raise BadInputError(f"has {len(row)} fields, but the header has {len(header)}")
            if [cell.lower() for cell in row] == [name.lower() for name in header]:
                raise BadInputError("repeats the header")
            fields: dict[str, Any] = {name: row[at] if at < len(row) else "" for name, at in columns.items()}
            fields["op"] = fields.get("op", "").lower() or "set"
            if fields["op"] == "delete_vertex":
                fields["vertex"] = fields["source"]
            if "weight" in fields:
                fields["weight"] = _number(fields["weight"])
            yield graph, [self._reader.update(graph, fields)]

    def _columns(self, header: list[str]) -> dict[str, int]:
        names = [name.lower() for name in header]
        if "source" not in names or "target" not in names:
            raise BadInputError(
                "expected JSON lines, or CSV with a header that has 'source' and 'target'; "
                f"found {', '.join(header)!r:.100}"
            )
        for name in COLUMNS:
            if names.count(name) > 1:
                raise BadInputError(f"the header has {name!r} twice")
        if ignored := [name for name in header if name and name.lower() not in COLUMNS]:
            weights = "" if "weight" in names else "; there is no column 'weight', so every edge weighs 1"
            self._note(f"{self._name}: ignoring the column{'s' * (len(ignored) > 1)} {repr(ignored)[1:-1]}{weights}")
        return {name: names.index(name) for name in COLUMNS if name in names}


def _number(cell: str) -> float | str:
    """The cell itself if it is no number, for the reader to refuse where the weight matters."""
    try:
        return cell if "_" in cell else float(cell)
    except ValueError:
        return cell
