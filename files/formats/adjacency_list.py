"""A vertex and its neighbours on each line."""

import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import ENDS, Contents, blocks_by_line
from pathwatch.files.opening.lines import is_comment
from pathwatch.files.opening.source import Source


def matches(source: Source) -> bool:
    """By its content it could be a table."""
    return source.has_extension(".adjlist") and not source.options.columns


def read(source: Source) -> Contents:
    return Contents("an adjacency list", blocks_by_line(source.lines, _edges, ENDS))


def _edges(line: str) -> list[tuple[str, str]]:
    cells = [] if is_comment(line) else re.findall(r"[^\s,;]+", line)
    if "{" in line and re.search(r"\s\{('.*)?\}\s*$", line):
        raise BadInputError("is a multiline adjacency list of NetworkX, which is not read; save it with write_edgelist")
    return [(cells[0], target) for target in cells[1:]]
