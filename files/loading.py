"""`Graph.from_file` and `Graph.from_table`."""

import dataclasses
import logging
import os
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import DELETE_LINK, DELETE_VERTEX, OPS, TICK, CheckedUpdate
from pathwatch.engines.core.rows import Update
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError, options_as_arguments, suggest
from pathwatch.files.contents import ENDS, Contents
from pathwatch.files.guessing import contents_of
from pathwatch.files.opening.source import Source
from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles
from pathwatch.files.summary import Summary
from pathwatch.files.tables.arrow import column_names, contents_of_arrow
from pathwatch.updates.rules import GraphRules

log = logging.getLogger("pathwatch.files")

G = TypeVar("G", bound=Graph)
Batches: TypeAlias = Callable[[list[str]], Iterable[Any]]

_OPTIONS = [field.name for field in dataclasses.fields(FileOptions) if field.name != "follow"]
_VIEW_OPS = [op for op in OPS if op.view_kind]


def from_file(
    kind: type[G], path: str | os.PathLike[str], directed: bool | None, window: Any, options: dict[str, Any]
) -> G:
    with options_as_arguments(), Source(_options(options), wants_times=window is not None) as source:
        source.open(os.fspath(path))
        with source.placing_errors():
            contents = contents_of(source)
        return _load(kind, source, contents, directed, window, False)


def from_table(kind: type[G], table: Any, directed: bool | None, window: Any, options: dict[str, Any]) -> G:
    import pyarrow as pa  # slow to import

    for name in options.keys() & {"format", "header", "row_names", "delimiter", "encoding"}:
        raise TypeError(f"the option {name!r} is for files")
    schema, batches = _of_pandas(table) if hasattr(table, "iloc") else _of_arrow(table)
    with options_as_arguments(), Source(_options(options), wants_times=window is not None) as source:
        with source.placing_errors():
            contents = contents_of_arrow(source, "Arrow", schema, batches)
        types = [schema.types[schema.names.index(column_names(schema)[contents.columns[end]])] for end in ENDS]
        types = [it.value_type if pa.types.is_dictionary(it) else it for it in types]
        is_numbered = all(pa.types.is_integer(it) or pa.types.is_floating(it) for it in types)
        return _load(kind, source, contents, directed, window, is_numbered)


def _of_arrow(table: Any) -> tuple[Any, Batches]:
    import pyarrow as pa

    try:
        is_stream = hasattr(table, "__arrow_c_stream__")
        reader = pa.RecordBatchReader.from_stream(table if is_stream else pa.table(table))
    except (TypeError, ValueError, AttributeError) as error:
        kind = type(table).__name__
        raise TypeError(
            f"expected a dataframe or another table that speaks Arrow, not {kind}: {error!s:.200}"
        ) from None
    return reader.schema, lambda _: reader


def _of_pandas(frame: Any) -> tuple[Any, Batches]:
    """Only the columns that are read are converted, as others may hold objects that Arrow does not know."""
    import pyarrow as pa

    frame = frame.to_frame() if frame.ndim == 1 else frame
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    dtypes = [it.categories.dtype if hasattr(it, "categories") else it for it in frame.dtypes]
    schema = [(name, pa.float64() if it.kind in "iuf" else pa.string()) for name, it in zip(names, dtypes, strict=True)]

    def converted(name: str) -> Any:
        column = frame.iloc[:, names.index(name)]
        try:
            return pa.array(column.sparse.to_dense() if hasattr(column, "sparse") else column, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # of mixed types
            return pa.array(column.map(str, na_action="ignore"), from_pandas=True)

    return pa.schema(schema), lambda wanted: pa.table({name: converted(name) for name in wanted}).to_batches()


def _options(given: dict[str, Any]) -> FileOptions:
    options: dict[str, Any] = {}
    for name, value in given.items():
        full = f"{name}_column" if f"{name}_column" in _OPTIONS else name
        if full not in _OPTIONS:
            raise TypeError(f"unknown option {name!r}; {suggest(name, _OPTIONS)}")
        options[full] = str(value) if full.endswith("_column") and value is not None else value
    return FileOptions(**options)


def _load(
    kind: type[G], source: Source, contents: Contents, directed: bool | None, window: Any, is_numbered: bool
) -> G:
    graph, doubts = kind(directed=bool(contents.directed) if directed is None else directed, window=window), list[str]()

    def report(summary: Summary) -> None:
        log.info("%s", summary.line())
        if summary.offers_other_weights or summary.has_assumed_times:  # as nobody may see the log
            doubts.append(summary.line())

    files = UpdateFiles(
        {"graph": GraphRules(graph.directed, clock="event" if graph.window else None)},
        "graph",
        source.options,
        doubts.append,
    )
    for messages in files.read_contents(source, contents, report):
        if messages.batch.has_any(*_VIEW_OPS):
            raise BadInputError(
                f"{messages.place(0)}: a Graph takes only edges, links and deletions, not roots or pairs"
            )
        if is_numbered:
            graph.apply(each for update in messages.batch for each in _numbered(update))
        else:
            GraphTable(graph).apply(messages.batch)
    for text in doubts:
        warnings.warn(text, stacklevel=4)
    return graph


def _numbered(update: CheckedUpdate) -> list[Update | dict[str, Any]]:
    tick: list[Update | dict[str, Any]] = [] if update.time is None else [{"op": "tick", "time": update.time}]
    if update.op is TICK:
        return tick
    if update.op is DELETE_LINK:
        return [*tick, {"op": "delete", "link": update.link}]
    try:
        if update.op is DELETE_VERTEX:
            return [*tick, (int(update.source),)]
        source, target = int(update.source), int(update.target)
        if update.weight is None or not (tick or update.link):
            return [*tick, (source, target, update.weight)]
        fields = {"source": source, "target": target, "weight": update.weight, "time": update.time}
        return [fields | {"link": update.link} if update.link else fields]
    except ValueError:
        raise BadInputError(
            f"the table: the edge from {update.source} to {update.target} has an end that is no whole number; "
            "make the columns text"
        ) from None
