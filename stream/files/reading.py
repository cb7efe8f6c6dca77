"""Turns files into checked updates: picks the reader, handles bad rows and repeated edges, and prints a summary."""

import csv
import dataclasses
import re
import sqlite3
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import DELETE_VERTEX, SET, CheckedUpdate
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.errors import BadInputError, PathwatchError, counted
from pathwatch.stream.files.common import FileContents, FileOptions, Row
from pathwatch.stream.files.documents import read_document
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.matrices import is_dimacs, read_dimacs, read_matrix_market
from pathwatch.stream.files.repeats import Repeats
from pathwatch.stream.files.tables import read_adjacency_list, read_table
from pathwatch.stream.formats.updates import UpdateReader
from pathwatch.stream.text import open_text

Message = tuple[str, Batch]


class UpdateFiles:
    """Yields each file's messages in turn. A bad row raises an error with its file and line, or is skipped."""

    def __init__(
        self,
        graphs: Mapping[str, GraphConfig],
        graph: str | None,
        options: FileOptions,
        note: Callable[[str], None],
        count_repeats: bool = True,
    ) -> None:
        """Counting repeated updates takes a temporary file that grows with the input."""
        self._count_repeats = count_repeats
        if options.unweighted and options.weight_column:
            raise BadInputError("give either --unweighted or --weight-column")
        if options.unweighted:
            graphs = {name: msgspec.structs.replace(config, weighted=False) for name, config in graphs.items()}
        self._graphs, self._graph, self._options, self._note = graphs, graph, options, note
        self._reader = UpdateReader(graphs)
        self._name = ""
        self._lines: Lines | None = None

    @property
    def place(self) -> str:
        return f"{self._name}, line {self._lines.number}" if self._lines and self._lines.number else self._name

    def read(self, paths: Iterable[str]) -> Iterator[Message]:
        for path in paths:
            self._name, self._lines = "standard input" if path == "-" else path, None
            try:
                with open_text(path, self._options.encoding) as text, closing(Repeats()) as repeats:
                    self._lines = Lines(text, may_guess=not self._options.encoding)
                    yield from self._messages(self._read_contents(self._lines), self._lines, repeats)
            except (BadInputError, csv.Error, UnicodeError, EOFError, zlib.error) as error:
                raise BadInputError(f"{self.place}: {error}") from None
            except OSError as error:
                raise BadInputError(f"{self.place}: {error.strerror or error}") from None
            except sqlite3.Error as error:
                raise PathwatchError(f"{self.place}: the temporary file for finding repeats failed: {error}") from None

    def _read_contents(self, lines: Lines) -> FileContents:
        content = (line.strip() for line in lines.peek() if line.strip())
        first = next(content, "")
        if not first:
            return FileContents("empty", iter(()))
        opens_graph = first == "{" or (not first.endswith("}") and re.search('"(directed|multigraph|graph)"', first))
        is_document = first[0] == "{" and '"source"' not in first.partition("[")[0]
        is_document &= (
            bool(opens_graph or re.search(r'"(nodes|links|edges)"\s*:\s*\[', first)) and '"updates"' not in first
        )
        if first[0] in "{[" and not is_document and re.match(r"\{|\[\s*($|[{\]])", first):
            return FileContents("JSON lines", self._json_lines(first, lines))
        options = self._options
        if not self._graphs[self._reader.graph(self._graph)].weighted:
            options = dataclasses.replace(options, unweighted=True, weight_column=None)
        if options.adjacency_list:
            return read_adjacency_list(lines)
        if is_document:
            return read_document("node-link JSON", lines.rest(), options)
        if first.startswith(("<?xml", "<graphml", "<!--")):
            return read_document("GraphML", lines.rest(), options)
        if first.lower().startswith("%%matrixmarket"):
            return read_matrix_market(lines, options)
        if is_dimacs(lines):
            return read_dimacs(lines, options)
        while first.startswith(("#", "//", "```", 'Creator "', "Version ")):
            first = next(content, "")
        if first.startswith('{"'):
            raise BadInputError("looks like JSON lines below a comment, which they cannot have")
        if re.match(r"graph\s*(\[|$)", first):
            return read_document("GML", lines.rest(), options)
        return read_table(lines, options)

    def _json_lines(self, first: str, lines: Lines) -> Iterator[Row]:
        if first == "[":
            raise BadInputError("looks like indented JSON; expected one whole message on each line")
        names = self._options.columns
        for line in filter(str.strip, lines):
            try:
                fields = msgspec.json.decode(line, type=dict[str, Any]) if names else None
            except (ValueError, RecursionError) as error:
                yield BadInputError(f"not a JSON object: {error}")
            else:
                yield (
                    line.encode() if fields is None else fields | {field: fields.get(at) for field, at in names.items()}
                )

    def _messages(self, contents: FileContents, lines: Lines, repeats: Repeats) -> Iterator[Message]:
        counts: Counter[str] = Counter()
        for graph, updates in self._checked(contents, counts):
            directed = self._graphs[graph].directed
            counts["update"] += len(updates)
            for update in updates:
                if update.op is not SET:
                    continue
                source, target = update.source, update.target
                if source == target:
                    counts["self-loop"] += 1
                    continue
                source, target = (source, target) if directed or source < target else (target, source)
                if contents.describes_graph:
                    repeats.add(source, target, update.weight)
                elif self._count_repeats:
                    repeats.add(hash((graph, source, target)))
            if not contents.describes_graph:
                yield graph, updates
        self._note(self._summary(contents, lines, counts, repeats.count()))
        if contents.describes_graph:
            graph, lines.number = self._reader.graph(self._graph), 0
            for edge in repeats.shortest():
                yield graph, Batch([CheckedUpdate(SET, *edge)])

    def _checked(self, contents: FileContents, counts: Counter[str]) -> Iterator[Message]:
        for row in contents.rows:
            try:
                if isinstance(row, BadInputError):
                    raise row
                yield (
                    self._reader.read(row, self._graph)
                    if isinstance(row, bytes)
                    else self._message_of_row(row, contents)
                )
            except BadInputError as error:
                if not self._options.skip_bad:
                    hint = "; to ignore the weights, give --unweighted" * ("'weight' must" in str(error))
                    raise BadInputError(f"{error}{hint}") from None
                self._note(f"{self.place}: skipped: {error}")
                counts["bad row"] += 1

    def _message_of_row(self, fields: dict[str, Any], contents: FileContents) -> Message:
        """Check a row. In a directed graph, an edge that the file marks as undirected becomes two updates."""
        graph, directed = self._reader.graph(self._graph), fields.pop("directed", contents.directed)
        try:
            updates = [self._reader.check(graph, fields)]
        except BadInputError as error:
            if self._lines and self._lines.number:
                raise
            raise BadInputError(
                f"the edge from {fields['source']!r:.60} to {fields['target']!r:.60}: {error}"
            ) from None
        if directed is False and self._graphs[graph].directed and updates[0].op is not DELETE_VERTEX:
            if "link" in fields:
                raise BadInputError("is undirected, but in a directed graph a link goes one way")
            updates.append(self._reader.check(graph, fields | {"source": fields["target"], "target": fields["source"]}))
        return graph, Batch(updates)

    def _summary(self, contents: FileContents, lines: Lines, counts: Counter[str], repeats: int) -> str:
        description = contents.description + ", in Windows-1252 (--encoding names another)" * lines.is_windows_1252
        if (
            contents.directed is not None
            and contents.directed != self._graphs[self._reader.graph(self._graph)].directed
        ):
            description += ", directed but taken as undirected" if contents.directed else ", each edge taken both ways"
        parts = [
            counted(counts["update"], "edge" if contents.describes_graph else "update"),
            counted(repeats, "repeat"),
        ]
        parts[1] += f" (the {'shortest' if contents.describes_graph else 'last'} counts)" * bool(repeats)
        if not (self._count_repeats or contents.describes_graph):
            del parts[1]
        parts += [counted(counts[kind], kind) + " skipped" for kind in ("self-loop", "bad row") if counts[kind]]
        return f"{self._name}: {description}; {', '.join(parts)}"
