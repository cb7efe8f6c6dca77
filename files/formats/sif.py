"""Cytoscape's SIF: a vertex, a kind of interaction, and its partners."""

from pathwatch.errors import BadInputError
from pathwatch.files.contents import ENDS, Contents, blocks_by_line
from pathwatch.files.numbers import is_number
from pathwatch.files.opening.lines import is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.columns import ARROWS
from pathwatch.files.tables.layout import headerless_sample

_USUAL_KINDS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}


def matches(source: Source) -> bool:
    if source.has_extension(".sif") and not source.options.columns:
        return True
    rows = [row for row in map(_cells, headerless_sample(source)) if len(row) > 1]
    if not rows or any(len(row) == 2 for row in rows):
        return False
    starts, kinds, partners = {row[0] for row in rows}, {row[1] for row in rows}, {it for row in rows for it in row[2:]}
    if kinds <= ARROWS or kinds & (starts | partners) or any(map(is_number, kinds)):
        return False
    # With a flag that ignores the third column, this may be a table whose second has the targets.
    return kinds <= _USUAL_KINDS or (
        not source.options.unweighted and bool(starts & partners) and not any(map(is_number, partners))
    )


def read(source: Source) -> Contents:
    return Contents("SIF, every weight 1", blocks_by_line(source.lines, _edges, ENDS), describes_graph=True)


def _cells(line: str) -> list[str]:
    """With tabs, names may have spaces."""
    return [cell.strip() for cell in line.split("\t" if "\t" in line else None) if cell.strip()]


def _edges(line: str) -> list[tuple[str, str]]:
    cells = [] if is_comment(line) else _cells(line)
    if len(cells) == 2:
        raise BadInputError("expected a vertex, a kind of interaction and at least one more vertex")
    return [(cells[0], partner) for partner in cells[2:]]
