"""What the readers of all formats share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from pathwatch.stream.errors import BadInputError

# An update's fields, a whole message in JSON, or why a row is bad. A reader raises only if it cannot go on.
Row: TypeAlias = dict[str, Any] | bytes | BadInputError

WEIGHT_NAMES = ("weight", "cost", "length", "distance", "dist")


@dataclass(frozen=True)
class FileOptions:
    """The command line's flags of the same names."""

    source_column: str | None = None
    target_column: str | None = None
    weight_column: str | None = None
    link_column: str | None = None
    unweighted: bool = False
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    adjacency_list: bool = False
    skip_bad: bool = False

    @property
    def columns(self) -> dict[str, str]:
        """Maps each field of an update to the column that the user chose for it, if any."""
        named = {field: getattr(self, f"{field}_column") for field in ("source", "target", "weight", "link")}
        return {field: name for field, name in named.items() if name}


@dataclass
class FileContents:
    description: str  # tells the user how the file was read
    rows: Iterator[Row]
    describes_graph: bool = False  # True for a whole graph, where a repeated edge takes its lowest weight, not its last
    directed: bool | None = None  # None if the file does not say
