"""What the reader of every format returns: a description of the file, and its rows in blocks of columns."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pathwatch.errors import BadInputError
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.lines import Lines

# The ways in which a row's edge can be travelled, as bits. FORWARD is from its source to its target.
FORWARD, BACKWARD, BOTH_WAYS = 1, 2, 3
AS_THE_FILE = 0  # for a row that leaves it to `Contents.directed`
BLOCK_ROWS = 65_536
ENDS = ("source", "target")
EDGE = (*ENDS, "weight")


@dataclass
class Block:
    """Rows in columns. A column is a list of Python values, or an Arrow array of text or doubles without nulls.

    The fields are `source` and `target`, and any of `weight`, `reverse_weight`, `link`, `time`, `date`, `op`,
    `direction`, `gate` and `reverse_gate`. A gate closes its way if it is negative, infinite or empty.
    """

    columns: Mapping[str, Any]
    positions: Sequence[int] | None = None  # the number of each row's line, for errors
    is_padded: bool = False  # whether spaces around a cell are to be dropped

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


# Rows, a whole message in JSON, or why a row is bad. A reader raises only if it cannot go on.
Piece: TypeAlias = Block | bytes | BadInputError


@dataclass
class Contents:
    description: str  # tells the user how the file was read
    pieces: Iterable[Piece]
    describes_graph: bool = False  # True for a whole graph, where a repeated edge takes its lowest weight, not its last
    directed: bool | None = None  # None if the file does not say
    directions: Mapping[str | None, int] = field(default_factory=dict)  # by the cell in lower case; None for any other
    numbers: NumberParser = field(default_factory=NumberParser)
    numbered: range | None = None  # if vertices are numbers, those that are allowed
    columns: Mapping[str, int] = field(default_factory=dict)  # for a table, where each field was found
    has_vertex_rows: bool = False  # True if a row with neither end is about a vertex, and so is passed over
    flags: Collection[str] = ()  # which of the `SPECIFIC` options the format has heeded
    may_be_stream: bool = False  # True if a graph that it describes may also be read row by row, as updates
    closed_from: float = math.inf  # a gate of this much or more closes its way too
    may_declare: int | None = None  # the number of edges, if the first row should turn out to be the sizes
    may_have_missed_weights: bool = False  # every weight is 1, but there are columns that were not read
    weight_hint: str = ""  # advice for a bad weight
    loop_question: str = ""  # asked if every row is a self-loop, when other columns could be the ends
    warnings: list[str] = field(default_factory=list)  # shown once the file is read; `pieces` may add to them


def blocks_of(rows: Iterable[tuple[Any, ...] | BadInputError], fields: Sequence[str]) -> Iterator[Piece]:
    """For rows that have no line."""
    pending: list[tuple[Any, ...]] = []
    for row in rows:
        if isinstance(row, BadInputError):
            yield row
        else:
            pending.append(row)
        if len(pending) == BLOCK_ROWS:
            yield block_of(pending, fields)
            pending = []
    if pending:
        yield block_of(pending, fields)


def block_of(rows: Sequence[Sequence[Any]], fields: Sequence[str], positions: Sequence[int] | None = None) -> Block:
    return Block({name: [row[at] for row in rows] for at, name in enumerate(fields)}, positions)


LineParser: TypeAlias = Callable[[str], Iterable[Sequence[Any]]]  # gives a line's rows, or raises `BadInputError`


def blocks_by_line(lines: Lines, parse: LineParser, fields: Sequence[str]) -> Iterator[Piece]:
    while lines.has_more():
        yield from buffered_blocks(lines, parse, fields)


def buffered_blocks(lines: Lines, parse: LineParser, fields: Sequence[str]) -> Iterator[Piece]:
    """Parse the lines that have been read already. A pipe may have no more for a long time."""
    rows: list[Sequence[Any]] = []
    positions: list[int] = []
    for line in lines.buffered():
        number = lines.number
        try:
            for row in parse(line):
                rows.append(row)
                positions.append(number)
        except BadInputError as error:
            if rows:
                yield block_of(rows, fields, positions)
            rows, positions = [], []
            yield error
    if rows:
        yield block_of(rows, fields, positions)
