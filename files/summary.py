"""Tells the user how a file was read, and what about the result is doubtful."""

import math

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.times import time_text
from pathwatch.errors import BadInputError, counted, option
from pathwatch.files._repeats import Repeats
from pathwatch.files.contents import Contents
from pathwatch.files.opening.source import Source
from pathwatch.files.options import SPECIFIC
from pathwatch.updates.times import TimeReader


class Summary:
    """The reader fills in the counts as it goes."""

    def __init__(
        self, source: Source, contents: Contents, repeats: Repeats, takes_shortest: bool, times: TimeReader
    ) -> None:
        self._source, self._contents, self._repeats, self.takes_shortest = source, contents, repeats, takes_shortest
        self.updates = self.bad_rows = self.closed_ways = 0
        self.joined_links = 0  # those that have a row for each direction
        self.into_directed = False  # whether the graph that takes the rows is directed
        self.twins: tuple[str, str] | None = None  # whole numbers that are spelt in two ways
        self._times, self._earliest, self._latest = times, math.inf, -math.inf
        self._untimed = 0  # of the updates for a graph whose clock goes by their times

    def add(self, batch: Batch, needs_times: bool) -> None:
        count, earliest, latest = batch.time_span()
        self.updates, self._untimed = self.updates + len(batch), self._untimed + (len(batch) - count) * needs_times
        self._earliest, self._latest = min(self._earliest, earliest), max(self._latest, latest)

    def line(self) -> str:
        source, contents = self._source, self._contents
        description = contents.description
        if guessed := source.guessed_encoding:
            name = "Windows-1252" if guessed == "cp1252" else guessed
            description += f", in {name} ({option('encoding')} names another)"
        if self.updates and contents.directed and not self.into_directed:
            description += f", directed but taken as undirected (unless the graph is {option('directed', True)})"
        elif self.updates and contents.directed is False and self.into_directed:
            description += ", each edge taken both ways"
        parts = [counted(self.updates, "edge" if self.takes_shortest else "update")]
        if self.joined_links:
            parts.append(f"{counted(self.joined_links, 'link')} with a row for each direction")
        parts += [self._about_repeats()] * (self.takes_shortest or not source.options.follow)
        skipped = {"self-loop": self._repeats.loop_count, "bad row": self.bad_rows, "closed way": self.closed_ways}
        parts += [f"{counted(count, kind)} skipped" for kind, count in skipped.items() if count]
        return f"{source.title}: {description}; {', '.join(parts)}{self._about_times()}"

    def _about_times(self) -> str:
        if self._earliest > self._latest:
            return ""
        parts = [f"; times from {time_text(self._earliest)} to {time_text(self._latest)}", *self._times.assumptions()]
        return ", ".join(parts + [f"and {counted(self._untimed, 'update')} without one"] * bool(self._untimed))

    @property
    def has_assumed_times(self) -> bool:
        return self._times.has_assumed_utc and not self._source.options.time_zone

    @property
    def offers_other_weights(self) -> bool:
        """Whether `line` says that the weights may not be those that were meant."""
        return self._contents.may_have_missed_weights or (self._has_choice and not self.takes_shortest)

    @property
    def _has_choice(self) -> bool:
        return bool(self._repeats.differing_count and self._repeats.has_only_edges and not self._source.options.repeats)

    def _about_repeats(self) -> str:
        halves = 0 if self.into_directed else self.joined_links  # a directed way back has an id of its own
        if not (count := self._repeats.repeat_count - halves):
            return "0 repeats"
        text = f"{counted(count, 'repeat')} (the {'shortest' if self.takes_shortest else 'last'} counts)"
        if self._has_choice:
            shortest = option("repeats", "shortest")
            advice = f"see {option('repeats')}" if self.takes_shortest else f"{shortest} takes the lowest"
            text += f", of which {self._repeats.differing_count:,} with another weight ({advice})"
        return text

    def warnings(self) -> list[str]:
        """Raises the question, if there is one to ask."""
        contents, loops, total = self._contents, self._repeats.loop_count, self.updates
        found = list(contents.warnings)
        for name in SPECIFIC if total else ():
            if getattr(self._source.options, name) and name not in contents.flags:
                found.append(f"{option(name)} does not apply to this format, and was ignored")
        if loops == total > 1 and contents.loop_question:
            raise BadInputError(f"every row goes from a vertex to itself, so {contents.loop_question}")
        if loops == total > 0:
            found.append("every edge goes from a vertex to itself, so none was taken")
        elif loops > 0.9 * total and contents.loop_question:
            found.append(f"nearly every row goes from a vertex to itself, so {contents.loop_question}")
        if contents.may_declare == total - 1 > 2:
            found.append(
                "the first row was read as an edge, but may be the counts of vertices and edges; if so, remove it"
            )
        if self._untimed and self._earliest > self._latest and (contents.columns or contents.describes_graph):
            found.append(
                "no row has a time, so each counts as of the graph's clock, however old it is; "
                f"{option('time_column')} can name a column"
            )
        if 20_000 <= self._earliest <= self._latest < 1e7 and self._source.options.time_unit != "s":
            found.append(
                "all its times are in 1970, so they may be a spreadsheet's numbers for dates, or in another unit; "
                f"{option('time_unit', 's')} says that they are seconds"
            )
        if repeated := self._times.repeated_hours:
            found.append(f"{counted(repeated, 'time')} came twice as the clocks were set back; the first was taken")
        if self.twins:
            found.append(
                f"has whole numbers that are spelt in two ways, as {self.twins[0]!r} and {self.twins[1]!r} are, "
                f"and each spelling is a vertex of its own; {option('numeric_ids', True)} joins them"
            )
        if moved := self._repeats.moved_link_count:
            found.append(
                f"{counted(moved, 'row')} gave an earlier link's id to other ends, which moves that link; "
                "an id must be unique in the whole graph, not only between two vertices"
            )
        return [f"{self._source.title}: {text}" for text in found]
