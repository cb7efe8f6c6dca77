"""What the public classes of all views have in common."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pathwatch.engines.core.arrow import to_arrow
from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import EDGE_ROWS, Change, Shape
from pathwatch.engines.core.table import Table

if TYPE_CHECKING:
    import pyarrow as pa

C = TypeVar("C", bound=Change)


class View(Generic[C]):
    """A table that follows a graph from its creation until `close`.

    A subclass's keyword arguments are its options in the configuration.
    """

    def __init__(self, table: Table, over: View[Any] | None = None) -> None:
        graph = table.graph
        if not isinstance(graph, Graph):
            raise TypeError(f"expected a pathwatch Graph, not {type(graph).__name__}: see Graph.from_networkx")
        if over is not None and not (isinstance(over, View) and over._shape is EDGE_ROWS and over._graph is graph):
            raise OptionError("over", "must be a spanner of the same graph")
        self._table: Table = table
        self._graph: Graph = graph
        self._kernel: Any = table._kernel
        self._shape: Shape = table.shape
        table._view = weakref.ref(self)
        graph._attach(self, self._kernel, None if over is None else over._kernel)

    def _set_tolerance(self, tolerance: float, fold: Callable[[Shape, Graph], object]) -> None:
        """`fold` is the class `Fold`, which this folder may not import."""
        if tolerance:
            self._graph._set_tolerance(self, self._kernel, fold(self._shape, self._graph), tolerance)

    def rows(self) -> list[C]:
        """Every row as a change from nothing. Later changes fold onto these, so a `tolerance` applies to them too."""
        return list(self._graph._published_rows(self, self._kernel))

    def to_arrow(self) -> pa.Table:
        """Every exact row, as a table that pandas, Polars and DuckDB take. Its columns are those of `run --final`."""
        return to_arrow(self._table.snapshot())

    def close(self) -> None:
        """Stop following the graph. The views over a spanner close with it."""
        self._table.close()


def table_of(view: View[Any]) -> Table:
    return view._table
