"""From files to checked updates: picks a file's reader, deals with bad rows and repeats, and says what it did."""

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
from pathwatch.stream.files.common import FileOptions, Reading, Row
from pathwatch.stream.files.documents import read_document
from pathwatch.stream.files.lines import Lines
from pathwatch.stream.files.matrices import is_dimacs, read_dimacs, read_matrix_market
from pathwatch.stream.files.repeats import Repeats
from pathwatch.stream.files.tables import read_adjacency_list, read_table
from pathwatch.stream.formats.updates import UpdateReader
from pathwatch.stream.text import open_text

Message = tuple[str, Batch]


class UpdateFiles:
    """Yields the messages of files in turn. A bad row ends that with its file and line, or is skipped."""

    def __init__(
        self, graphs: Mapping[str, GraphConfig], graph: str | None, options: FileOptions, note: Callable[[str], None]
    ) -> None:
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
                    yield from self._messages(self._reading(self._lines), self._lines, repeats)
            except (BadInputError, csv.Error, UnicodeError, EOFError, zlib.error) as error:
                raise BadInputError(f"{self.place}: {error}") from None
            except OSError as error:
                raise BadInputError(f"{self.place}: {error.strerror or error}") from None
            except sqlite3.Error as error:
                raise PathwatchError(f"{self.place}: the temporary file for finding repeats failed: {error}") from None

    def _reading(self, lines: Lines) -> Reading:
        content = (line.strip() for line in lines.peek() if line.strip())
        first = next(content, "")
        if not first:
            return Reading("empty", iter(()))
        opens_graph = first == "{" or (not first.endswith("}") and re.search('"(directed|multigraph|graph)"', first))
        is_document = first[0] == "{" and '"source"' not in first.partition("[")[0]
        is_document &= (
            bool(opens_graph or re.search(r'"(nodes|links|edges)"\s*:\s*\[', first)) and '"updates"' not in first
        )
        if first[0] in "{[" and not is_document and re.match(r"\{|\[\s*($|[{\]])", first):
            return Reading("JSON lines", self._json_lines(first, lines))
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

    def _messages(self, reading: Reading, lines: Lines, repeats: Repeats) -> Iterator[Message]:
        counts: Counter[str] = Counter()
        for graph, updates in self._checked(reading, counts):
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
                if reading.describes_graph:
                    repeats.add(source, target, update.weight)
                else:
                    repeats.add(hash((graph, source, target)))
            if not reading.describes_graph:
                yield graph, updates
        self._note(self._summary(reading, lines, counts, repeats.count()))
        if reading.describes_graph:
            graph, lines.number = self._reader.graph(self._graph), 0
            for edge in repeats.shortest():
                yield graph, Batch([CheckedUpdate(SET, *edge)])

    def _checked(self, reading: Reading, counts: Counter[str]) -> Iterator[Message]:
        for row in reading.rows:
            try:
                if isinstance(row, BadInputError):
                    raise row
                yield self._reader.read(row, self._graph) if isinstance(row, bytes) else self._both_ways(row, reading)
            except BadInputError as error:
                if not self._options.skip_bad:
                    hint = "; to ignore the weights, give --unweighted" * ("'weight' must" in str(error))
                    raise BadInputError(f"{error}{hint}") from None
                self._note(f"{self.place}: skipped: {error}")
                counts["bad row"] += 1

    def _both_ways(self, fields: dict[str, Any], reading: Reading) -> Message:
        """An edge that the file calls undirected is two in a directed graph."""
        graph, directed = self._reader.graph(self._graph), fields.pop("directed", reading.directed)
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

    def _summary(self, reading: Reading, lines: Lines, counts: Counter[str], repeats: int) -> str:
        how = reading.how + ", in Windows-1252 (--encoding names another)" * lines.code_page
        if reading.directed is not None and reading.directed != self._graphs[self._reader.graph(self._graph)].directed:
            how += ", directed but taken as undirected" if reading.directed else ", each edge taken both ways"
        parts = [counted(counts["update"], "edge" if reading.describes_graph else "update"), counted(repeats, "repeat")]
        parts[1] += f" (the {'shortest' if reading.describes_graph else 'last'} counts)" * bool(repeats)
        parts += [counted(counts[kind], kind) + " skipped" for kind in ("self-loop", "bad row") if counts[kind]]
        return f"{self._name}: {how}; {', '.join(parts)}"
