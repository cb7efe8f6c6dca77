"""The network files of Transportation Networks for Research."""

import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import EDGE, Contents, blocks_by_line
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.source import Source
from pathwatch.files.sizes import ANY_NUMBER, counted_against, declared_size
from pathwatch.files.tables.columns import chosen_columns

# The files spell their header in many ways, but the order is fixed.
_COLUMNS = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
]
_METADATA = re.compile(r"<([A-Z ]+)>\s*(\S*)")


def matches(source: Source) -> bool:
    return source.first.startswith("<NUMBER OF ")


def read(source: Source) -> Contents:
    metadata = {}
    for line in source.lines:
        if found := _METADATA.match(line.strip()):
            metadata[found[1]] = found[2]
        if "END OF METADATA" in metadata:
            break
    if "NUMBER OF LINKS" not in metadata or "END OF METADATA" not in metadata:
        raise BadInputError(
            "expected <NUMBER OF LINKS> and <END OF METADATA>, as in a TNTP file that ends in _net.tntp"
        )
    weight = chosen_columns(_COLUMNS, source.options).get("weight", _COLUMNS.index("length"))

    def edges(line: str) -> list[tuple[str, str, str]]:
        if not (cells := line.partition("~")[0].replace(";", " ").split()):
            return []
        if len(cells) <= max(weight, 1):
            raise BadInputError(f"has no {_COLUMNS[max(weight, 1)]}")
        return [(cells[0], cells[1], cells[weight])]

    zones = declared_size(metadata.get("FIRST THRU NODE", "1")) - 1
    return Contents(
        "TNTP, " + ("every weight 1" if source.options.unweighted else f"weight from {_COLUMNS[weight]!r}"),
        counted_against(declared_size(metadata["NUMBER OF LINKS"]), blocks_by_line(source.lines, edges, EDGE)),
        describes_graph=True,
        flags=["weight_column"],
        directed=True,
        numbers=NumberParser(source.options.decimal or "point"),
        numbered=ANY_NUMBER,
        warnings=[f"paths may pass through the zones 1 to {zones:,}, which the file closes to through traffic"]
        * (zones > 0),
    )
