"""Arrow's record batches as a table, for Parquet and for dataframes."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.files.contents import BLOCK_ROWS, Block, Contents
from pathwatch.files.opening.source import Source
from pathwatch.files.tables.columns import are_default_names, chosen_columns, names_ends
from pathwatch.files.tables.edges import contents_of_table
from pathwatch.files.tables.table import Table

_NUMERIC_FIELDS = ("weight", "reverse_weight", "gate", "reverse_gate", "x", "y")
_INDEX = "__index_level_"  # starts the name under which pandas stores an index that has none


def contents_of_arrow(
    source: Source, description: str, schema: Any, batches: Callable[[list[str]], Iterable[Any]]
) -> Contents:
    """`batches` gives record batches that have at least the named columns."""
    names = column_names(schema)

    def blocks(columns: dict[str, int]) -> Iterator[Block]:
        first = 1
        for name in {names[at] for at in columns.values() if names.count(names[at]) > 1}:
            raise BadInputError(f"two columns are named {name!r}")
        for whole in batches(list({names[at] for at in columns.values()})):
            for start in range(0, whole.num_rows, BLOCK_ROWS):
                batch = whole.slice(start, BLOCK_ROWS)
                cells = {field: _cells(batch[names[at]], field, names[at]) for field, at in columns.items()}
                yield Block(cells, range(first, first := first + batch.num_rows))
        if first - 1 == len(names) > 2 and not names_ends(names, source.options):
            contents.warnings.append(
                "was read as a list of edges, but it is square and may be a matrix; if so, save it as CSV"
            )

    # The columns of pandas are labelled from 0 by default. If the user names one, it is by that label.
    is_unnamed = are_default_names(names) and not (source.options.source_column or source.options.target_column)
    if is_unnamed:
        chosen = chosen_columns(names, source.options)
        numbers: dict[str, Any] = {f"{field}_column": str(at + 1) for field, at in chosen.items()}
        source.options = dataclasses.replace(source.options, **numbers)
    table = Table(description, [""] * len(names) if is_unnamed else names, blocks, not is_unnamed, unit="row")
    types = [it.type for it in schema if not it.name.startswith(_INDEX)]
    table.dated = [at for at, kind in enumerate(types) if str(kind).startswith(("timestamp", "date"))]
    contents = contents_of_table(table, source)
    return contents


def column_names(schema: Any) -> list[str]:
    return [name for name in schema.names if not name.startswith(_INDEX)]


def _cells(array: Any, field: str, name: str) -> Any:
    """The column as a `Block` takes it."""
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        array = (
            array.dictionary.cast(pa.large_string()).take(array.indices)
            if _is_text(array.type.value_type)
            else array.dictionary_decode()
        )
    kind = array.type
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if field in _NUMERIC_FIELDS and (is_number or pa.types.is_duration(kind)):
        if not is_number:
            raise BadInputError(f"the column {name!r} has durations; turn them into numbers, such as seconds")
        array = array.cast(pa.float64(), safe=False)
        return ["" if cell is None else cell for cell in array.to_pylist()] if array.null_count else array
    if field == "geometry" and not _is_text(kind):
        return array.to_pylist()
    if is_number and not pa.types.is_integer(kind):
        with suppress(pa.ArrowInvalid):  # pandas makes floats of whole numbers once one is missing
            array = array.cast(pa.int64())
    try:
        array = array.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise BadInputError(f"the column {name!r} is of the type {kind}, which cannot be a {field}") from None
    return array.fill_null("") if array.null_count else array


def _is_text(kind: Any) -> bool:
    return "string" in str(kind) and not kind.num_fields
