"""Reads a table as edges: gives its columns their meaning, and says which it took."""

import dataclasses
from collections.abc import Iterable, Iterator

from pathwatch.errors import BadInputError, option
from pathwatch.files.contents import AS_THE_FILE, BOTH_WAYS, ENDS, Block, Contents, Piece
from pathwatch.files.numbers import is_number
from pathwatch.files.opening.source import Source
from pathwatch.files.options import COLUMNS, FileOptions
from pathwatch.files.tables import points, times
from pathwatch.files.tables.columns import chosen_columns, named_columns, names_ends, unnamed_columns
from pathwatch.files.tables.networks import (
    ONE_WAY,
    OSMNX,
    PGROUTING,
    Network,
    network_of,
    plain_names,
    reverse_of,
)
from pathwatch.files.tables.table import Table

_GEPHI_TYPES: dict[str | None, int] = {"undirected": BOTH_WAYS, "mutual": BOTH_WAYS, None: AS_THE_FILE}


def contents_of_table(table: Table, source: Source) -> Contents:
    options, names, source.unit = source.options, table.names, table.unit or source.unit
    if not source.wants_edges and not table.computed and points.read_points(table, source):
        return Contents("coordinates", ())
    if source.wants_times and not options.time_column and (time := times.time_column(table, options)) is not None:
        options = dataclasses.replace(options, time_column=names[time] or str(time + 1))
    network = network_of(names)
    if not network and not options.reverse_weight_column and _has_both_weights(names, options):
        options = dataclasses.replace(
            options, reverse_weight_column=str(plain_names(names).index("reverse_weight") + 1)
        )
    contents = Contents("", (), numbers=table.numbers, directions=_GEPHI_TYPES, flags=COLUMNS)
    columns = _network_columns(network, table, options, contents) if network else _plain_columns(table, options)
    if columns["source"] == columns["target"]:
        raise BadInputError(
            "the source and the target are one column; "
            f"give both {option('source_column')} and {option('target_column')}"
        )
    if ("reverse_weight" in columns and "direction" not in columns) or options.reverse_weight_column:
        _open_by_weights(columns, options)
        contents.directed = True
    if network or options.reverse_weight_column:
        contents.describes_graph, contents.may_be_stream = not columns.keys() & {"op", "link", "time"}, True
    if "time" in columns and (date := times.date_column(table, columns["time"])) is not None:
        columns["date"] = date
    if options.unweighted:
        columns = {field: at for field, at in columns.items() if not field.endswith("weight")}

    unread = [name for at, name in enumerate(names) if name and at not in columns.values()]
    contents.columns, contents.description = columns, _description(table, network, columns, unread, options)
    contents.weight_hint = _weight_hint(table, network, columns, options)
    contents.may_have_missed_weights = bool(unread) and "weight" not in columns and not options.unweighted
    if len(unread) > 1 and not options.source_column and not table.computed:
        contents.loop_question = (
            f"which of {names!r:.200} are an edge's ends? Give {option('source_column')} and {option('target_column')}"
        )
    course = {} if source.places is None or table.computed else points.course_columns(names)
    contents.pieces = _with_places(table.blocks(columns | course), source) if course else table.blocks(columns)
    return contents


def _has_both_weights(names: list[str], options: FileOptions) -> bool:
    """Whether the table has the two fields of a message, and takes its weights from them."""
    return {"weight", "reverse_weight"} <= set(plain_names(names)) and (options.weight_column or "").lower() in (
        "",
        "weight",
    )


def _plain_columns(table: Table, options: FileOptions) -> dict[str, int]:
    if not any(table.names) and not table.computed:
        return unnamed_columns(table, options, {})
    computed = {field: at for at, field in enumerate(table.computed, len(table.names))}
    ends = {end: computed[end] for end in ENDS} if computed and not names_ends(table.names, options) else {}
    columns = named_columns(table.names, options, ends, table.first_column)
    if not table.has_header:  # the names are from a comment
        return unnamed_columns(table, options, columns)
    return columns | ({"weight": computed["weight"]} if computed and "weight" not in columns else {})


def _network_columns(network: Network, table: Table, options: FileOptions, contents: Contents) -> dict[str, int]:
    names = plain_names(table.names)
    known = dict(zip(ENDS, map(names.index, network.ends), strict=True))
    if weight := next((it for it in ("weight", *network.weights) if it in names), None):
        known["weight"] = names.index(weight)
    columns = named_columns(table.names, options, known)
    columns.pop("direction", None)
    if table.computed and "weight" not in columns:
        columns["weight"] = len(names) + list(table.computed).index("weight")
    elif "weight" in columns and (reverse := reverse_of(names[columns["weight"]], names)) is not None:
        columns.setdefault("reverse_weight", reverse)
    contents.directed, contents.has_vertex_rows = network.directed, network.has_vertex_rows
    contents.closed_from = network.closed_from
    if network.directions:
        columns["direction"], contents.directions = names.index(network.mark), network.directions
    elif (
        network.mark == PGROUTING.mark and "reverse_weight" not in columns
    ):  # by another weight, the costs still close the ways
        columns |= {
            gate: names.index(it) for gate, it in [("gate", "cost"), ("reverse_gate", network.mark)] if it in names
        }
    elif network is OSMNX:
        _check_osmnx(names, columns, options, contents)
    return columns


def _check_osmnx(names: list[str], columns: dict[str, int], options: FileOptions, contents: Contents) -> None:
    if columns.get("link") == names.index("key"):
        raise BadInputError(
            f"{option('link_column')}: OSMnx's 'key' only numbers the streets between one pair of vertices, "
            "so it is no id; leave it out, and the shortest of them counts"
        )
    if {"from", "to", "oneway"} <= set(names):  # made undirected, so each street is listed once
        if not chosen_columns(names, options).keys() & ENDS:
            raise BadInputError(
                "has two pairs of ends, 'u' and 'v', and 'from' and 'to', which OSMnx gives in the direction of "
                f"travel; choose with {option('source_column', 'from')} {option('target_column', 'to')}"
            )
        columns["direction"], contents.directions = names.index("oneway"), ONE_WAY


def _open_by_weights(columns: dict[str, int], options: FileOptions) -> None:
    """Each way is open unless its own weight closes it."""
    if "weight" not in columns and not options.unweighted:
        raise BadInputError(
            f"{option('reverse_weight_column')} needs a weight for the way there too; give {option('weight_column')}"
        )
    columns.pop("direction", None)
    columns |= {
        gate: columns[it] for gate, it in [("gate", "weight"), ("reverse_gate", "reverse_weight")] if it in columns
    }


def _description(
    table: Table, network: Network | None, columns: dict[str, int], unread: list[str], options: FileOptions
) -> str:
    names = [*map(repr, table.names), *table.computed.values()]
    parts = [table.description + (f", as {network.name} writes it" if network else "")]
    for field, at in columns.items():
        if not field.endswith("gate") or columns.get(field.replace("gate", "weight")) != at:
            role = field.replace("gate", "closures").replace("_", " ")
            parts.append(f"{role} from " + (names[at] if table.has_header else f"column {at + 1}"))
    if not table.has_header and (
        rest := [at + 1 for at in range(table.first_column, len(table.names)) if at not in columns.values()]
    ):
        return ", ".join(
            [*parts, *["every weight 1"] * ("weight" not in columns), f"not read: the columns {rest!r:.100}"]
        )
    if "weight" not in columns:
        parts.append("every weight 1")
        if unread and not options.unweighted:
            return ", ".join(parts) + f" ({option('weight_column')} can name one of {unread!r:.500})"
    return ", ".join(parts + [f"not read: {unread!r:.500}"] * bool(unread))


def _weight_hint(table: Table, network: Network | None, columns: dict[str, int], options: FileOptions) -> str:
    """Which column it was, or advice if the first rows show that a third column is something else."""
    if options.weight_column or (at := columns.get("weight")) is None or at >= len(table.names):
        return ""
    if table.has_header:
        name = table.names[at]
        others = [it for it in table.names if network and it.lower() in network.weights and it != name]
        hint = f"; the weight is from {name!r:.60}" * (name.lower() != "weight")
        return hint + "".join(f", and {option('weight_column')} can name {it!r}" for it in others)
    cells = [row[at] for row in table.sample if len(row) > at]
    words = {cell for cell in cells if not is_number(cell)}
    if words & {row[columns["source"]] for row in table.sample if row[columns["source"] :]}:
        if words & {row[columns["target"]] for row in table.sample if row[columns["target"] :]} or len(table.names) > 3:
            return ""
        return (
            f"; if column {at + 1} holds the targets, "
            f"give {option('target_column', at + 1)} {option('unweighted', True)}"
        )
    if any(cell.startswith("-") for cell in cells) or (len(words) <= 20 and all(cell in words for cell in cells)):
        return f"; if column {at + 1} holds no lengths, give {option('unweighted', True)}"
    return ""


def _with_places(pieces: Iterable[Piece], source: Source) -> Iterator[Piece]:
    assert source.places is not None
    for piece in pieces:
        if isinstance(piece, Block):
            points.add_courses(piece, source.places)
        yield piece
