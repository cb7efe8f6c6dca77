"""The public `Graph`, which is that of the engines with ways to read one."""

from datetime import timedelta
from os import PathLike
from typing import Any, Self

from pathwatch.engines.core import graph


class Graph(graph.Graph):
    """A weighted graph whose every update returns the `Changes` to it and to its views.

    A vertex is any hashable but None and NaN, and exists while it has an edge. A weight is finite and at least 0.
    Self-loops are ignored. Threads may share a graph: each call sees whole batches only.

    With a `window`, an edge or a link stays while its time is greater than the graph's `clock` less the window.
    """

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        directed: bool | None = None,
        window: float | timedelta | None = None,
        **options: Any,
    ) -> Self:
        """Read any file that `pathwatch run` reads. Its vertices are text.

        The graph is directed if `directed` says so, or by default if the file does. The options are the flags of
        `run`, as in `weight_column="km"` or `profile="bike"`. A bad file raises a `ValueError` that names the place.
        """
        from pathwatch.files import loading  # a program that reads no file does without

        return loading.from_file(cls, path, directed, window, options)

    @classmethod
    def from_table(
        cls,
        table: Any,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        *,
        directed: bool | None = None,
        window: float | timedelta | None = None,
        **options: Any,
    ) -> Self:
        """Read the edges in a dataframe of pandas or Polars, or in anything else that speaks Arrow.

        Columns that are not named are found as in a file, and the options are those of `from_file`.
        Vertices are integers if both their columns are, and otherwise text.
        """
        named = {"source": source, "target": target, "weight": weight}
        given = {name: value for name, value in named.items() if value is not None}
        from pathwatch.files import loading  # a program that reads no file does without

        return loading.from_table(cls, table, directed, window, given | options)
