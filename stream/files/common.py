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
        """Those that were named, by the field of an update that each gives."""
        named = {field: getattr(self, f"{field}_column") for field in ("source", "target", "weight", "link")}
        return {field: name for field, name in named.items() if name}


@dataclass
class Reading:
    how: str  # for the user
    rows: Iterator[Row]
    describes_graph: bool = False  # so of a repeated edge the shortest counts, and not the last
    directed: bool | None = None  # None if the file does not say
