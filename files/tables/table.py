"""A table whose columns have not been given a meaning yet."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from pathwatch.files.contents import Piece
from pathwatch.files.numbers import NumberParser


@dataclass
class Table:
    description: str
    names: list[str]  # one for each column; empty where it has none
    blocks: Callable[[dict[str, int]], Iterable[Piece]]  # reads the rows, given the column of each field; once only
    has_header: bool = True  # if not, any `names` are from a comment
    sample: list[list[str]] = field(default_factory=list)  # the first rows, if they are known
    numbers: NumberParser = field(default_factory=NumberParser)
    first_column: int = 0  # 1 if the table starts with the names or numbers of its rows
    dated: Collection[int] = ()  # the columns whose type is a date or a timestamp
    unit: str = ""  # what the blocks' `positions` count, if not lines
    # The fields that the table can compute if no column has them, each with its description. They follow `names`.
    computed: dict[str, str] = field(default_factory=dict)
