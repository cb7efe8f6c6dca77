"""Turns files into checked updates: handles bad rows and repeated edges, and says how each file was read."""

import dataclasses
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import IO

import msgspec

from pathwatch.errors import BadInputError, BadWeightError, option
from pathwatch.files._repeats import Repeats
from pathwatch.files._rows import RowReader
from pathwatch.files.contents import ENDS, Block, Contents
from pathwatch.files.guessing import contents_of
from pathwatch.files.messages import Messages
from pathwatch.files.opening.source import Source
from pathwatch.files.options import FileOptions
from pathwatch.files.places import Places
from pathwatch.files.summary import Summary
from pathwatch.updates.messages import UpdateReader
from pathwatch.updates.rules import GraphRules
from pathwatch.updates.times import TimeReader

SPOOLED_BYTES = 2**22  # a temporary file stays in memory up to this size


class UpdateFiles:
    """Yields each file's messages in turn. A bad row raises an error with its file and line, or is skipped."""

    def __init__(
        self,
        graphs: Mapping[str, GraphRules],
        graph: str | None,
        options: FileOptions,
        note: Callable[[str], None],
        places: Places | None = None,
        is_live: bool = False,
    ) -> None:
        """`places` gets any coordinates. With `is_live`, any table from a pipe is taken row by row."""
        if options.unweighted:
            graphs = {name: msgspec.structs.replace(config, weighted=False) for name, config in graphs.items()}
        only = graphs.get(graph or "") or (next(iter(graphs.values())) if len(graphs) == 1 else None)
        if only and not only.weighted:
            options = dataclasses.replace(options, unweighted=True, weight_column=None)
        self._graphs, self._graph, self._options, self._places = graphs, graph, options, places
        self._note, self._is_live = note, is_live
        self._has_clock = any(config.timing.clock for config in ([only] if only else graphs.values()))
        if options.time_column and not self._has_clock:
            note(f"{option('time_column')} has no effect, as the graph has neither a window nor a clock")
        self.source = Source(options)  # the file that is being read

    def read(self, paths: Iterable[str]) -> Generator[Messages, None, None]:
        for path in paths:
            with Source(self._options, self._places, wants_times=self._has_clock) as self.source:
                with self.source.placing_errors():
                    self.source.open(path)
                    contents = contents_of(self.source)
                yield from self.read_contents(self.source, contents, lambda summary: self._note(summary.line()))

    def read_contents(
        self, source: Source, contents: Contents, report: Callable[[Summary], None]
    ) -> Iterator[Messages]:
        options = self._options
        is_stream = contents.may_be_stream and (options.follow or (self._is_live and source.size is None))
        takes_shortest = (
            options.repeats == "shortest" if options.repeats else contents.describes_graph and not is_stream
        )

        def temporary(is_needed: bool) -> IO[bytes] | None:
            return source.keep(tempfile.SpooledTemporaryFile(SPOOLED_BYTES)) if is_needed else None

        with source.placing_errors():
            repeats = Repeats(temporary(takes_shortest or not options.follow), temporary(takes_shortest))
            times = TimeReader("file", options.time_unit, options.time_zone, options.date_order)
            summary = Summary(source, contents, repeats, takes_shortest, times)
            for messages in self._checked(UpdateReader(self._graphs, times), source, contents, summary):
                summary.add(messages.batch, self._graphs[messages.graph].timing.clock == "event")
                repeats.add(messages.graph, self._graphs[messages.graph].directed, messages.batch)
                if not takes_shortest:
                    yield messages
                elif not repeats.has_only_edges:
                    source.fails_at = 0
                    raise BadInputError(
                        f"{option('repeats', 'shortest')} is for a file that only sets edges, and has no links or times"
                    )
            source.fails_at = 0
            repeats.finish()
            warnings = summary.warnings()
            report(summary)
            for text in warnings:
                self._note(text)
            for graph, batch in repeats.shortest() if takes_shortest else ():
                yield Messages(graph, batch, range(1, len(batch) + 1), lambda _: source.title)

    def _checked(
        self, reader: UpdateReader, source: Source, contents: Contents, summary: Summary
    ) -> Iterator[Messages]:
        rows = None

        def refuse(error: BadInputError) -> None:
            if not self._options.skip_bad:
                raise BadInputError(f"{error}{contents.weight_hint if isinstance(error, BadWeightError) else ''}")
            self._note(f"{source.place()}: skipped: {error}")
            summary.bad_rows += 1

        for piece in contents.pieces:
            if isinstance(piece, bytes):
                try:
                    graph, batch = reader.read(piece, self._graph, time.time())
                except BadInputError as error:
                    refuse(error)
                else:
                    yield Messages.one(graph, batch, source.place())
            elif isinstance(piece, Block):
                graph = reader.graph(self._graph)
                reader.checker(graph).sent_at = time.time()
                directed = summary.into_directed = self._graphs[graph].directed
                rows = rows or RowReader(reader.checker(graph), contents, directed, self._options.numeric_ids)
                yield from _of_block(graph, piece, rows, source, refuse)
                if rows.closed_count and not (summary.closed_ways or summary.takes_shortest):
                    self._note(
                        f"{source.title}: a way that its row closes is left out, but not deleted, as another row may "
                        "have the same ends; to close roads in a running graph, "
                        f"give the rows' ids as {option('link_column')}"
                    )
                summary.closed_ways, summary.joined_links = rows.closed_count, rows.joined_count
            else:
                refuse(piece)
        summary.twins = rows.twins() if rows else None


def _of_block(
    graph: str, block: Block, reader: RowReader, source: Source, refuse: Callable[[BadInputError], None]
) -> Iterator[Messages]:
    start, positions = 0, block.positions

    def place(rows: Sequence[int], at: int) -> str:
        return source.place(positions[rows[at]] if positions else 0)

    while start < len(block):
        batch, ends, rows, start, error = reader.read(block, start)
        if ends:
            yield Messages(graph, batch, ends, partial(place, rows))
        if error:
            source.fails_at = positions[start - 1] if positions else 0
            if not positions:
                first, second = (block.columns[end][start - 1] for end in ENDS)
                error = BadInputError(f"the edge from {first!r:.60} to {second!r:.60}: {error}")
            refuse(error)
            source.fails_at = None


def coordinates_source() -> Source:
    """To be given to `read_places`."""
    return Source(FileOptions(unweighted=True), Places(), wants_edges=False)


def read_places(path: str, source: Source | None = None) -> Places:
    """The coordinates in any file that has some. Give a `source` to follow the progress."""
    with source or coordinates_source() as source, source.placing_errors():
        source.open(path)
        contents = contents_of(source)
        for piece in contents.pieces:
            if isinstance(piece, BadInputError):
                raise piece
        source.fails_at = 0
        assert source.places is not None
        if not source.places and contents.description != "coordinates":  # a table of them may be empty
            raise BadInputError("has no coordinates")
        return source.places
