"""Reads a table that says which parts of a graph fail together."""

from collections.abc import Callable
from typing import TypeVar

from pathwatch.errors import BadInputError, counted
from pathwatch.files.opening.containers import unpack
from pathwatch.files.opening.lines import is_comment
from pathwatch.files.opening.source import Source
from pathwatch.files.opening.unread import refuse_binary
from pathwatch.files.options import FileOptions
from pathwatch.files.tables.layout import find_layout, split

P = TypeVar("P")

_NAMES = {
    "group": ("group", "srlg", "duct", "conduit", "risk", "name"),
    "link": ("link", "link_id", "id"),
    "vertex": ("vertex", "node", "router"),
    "source": ("source", "from", "src", "u"),
    "target": ("target", "to", "dst", "v"),
}
_EXPECTED = "expected a header with group and then link, or source and target, or vertex"


def read_groups(path: str, find: Callable[[dict[str, str]], P], note: Callable[[str], None]) -> dict[str, list[P]]:
    """Each row has a group and one member. `find` gives the member that a row's fields name, or raises."""
    groups: dict[str, dict[P, None]] = {}
    ungrouped = 0
    with Source(FileOptions(header=True)) as source, source.placing_errors():
        source.open(path)
        unpack(source)
        refuse_binary(source.start)
        if source.start.startswith((b"PK", b"PAR1", b"\xd0\xcf")):
            raise BadInputError("must be a table in text; save it as CSV")
        if (layout := find_layout(source)) is None:
            raise BadInputError(f"is empty; {_EXPECTED}")
        header = [name.lower() for name in layout.names]
        found = {field: next((it for it in names if it in header), None) for field, names in _NAMES.items()}
        columns = {field: header.index(name) for field, name in found.items() if name}
        if found["link"] == "id" and {"source", "target"} <= columns.keys():  # it may only number the rows
            del columns["link"]
        if "group" not in columns or not (
            columns.keys() & {"link", "vertex"} or {"source", "target"} <= columns.keys()
        ):
            raise BadInputError(f"{_EXPECTED}, not {layout.names!r:.200}")
        for line in source.lines:
            if is_comment(line) or not (cells := split(line, layout.delimiter)):
                continue
            if len(cells) > len(header):
                raise BadInputError(
                    f"has {len(cells)} fields, but the header has {len(header)}; give each member a row"
                )
            fields = {field: cells[at] for field, at in columns.items() if at < len(cells)}
            if fields.get("group"):  # a list of all links may leave the group of some empty
                groups.setdefault(fields["group"], {})[find(fields)] = None
            else:
                ungrouped += any(cells)
    alone = f"; {counted(ungrouped, 'row')} with an empty group, which fails alone" * bool(ungrouped)
    note(f"{path}: {counted(len(groups), 'group')}, with {counted(sum(map(len, groups.values())), 'member')}{alone}")
    return {name: list(members) for name, members in groups.items()}
