"""What all views have in common."""

from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from pathwatch.engines.core._kernel import Kernel
from pathwatch.engines.core.changes import Changes
from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import Change, Shape

C = TypeVar("C", bound=Change)


class View(Generic[C]):
    """A table that follows a graph from its creation until `close`.

    A subclass's keyword arguments are its options in the configuration.
    """

    _shape: ClassVar[Shape]
    _vertex_options: ClassVar[tuple[str, ...]] = ()  # those that hold vertices, which are text on the wire

    def __init__(self, graph: Graph, kernel: Kernel, over: "View[Any] | None" = None) -> None:
        if not isinstance(graph, Graph):
            raise TypeError(f"expected a pathwatch Graph, not {type(graph).__name__}: see Graph.from_networkx")
        if over is not None and not (isinstance(over, View) and over._shape == "edges" and over._graph is graph):
            raise OptionError("over", "must be a spanner of the same graph")
        self._graph: Graph = graph
        self._kernel: Any = kernel
        graph._attach(self, kernel, None if over is None else over._kernel)

    def rows(self) -> list[C]:
        """Every row as a change from nothing. Later changes fold onto these."""
        return self._snapshot()[self]

    def close(self) -> None:
        """Stop following the graph. The views over a spanner close with it."""
        self._graph._detach(self._kernel)

    def _snapshot(self) -> Changes:
        return self._graph._rows(self, self._kernel)

    def _answer(self, key: Any) -> tuple[float, list[Any] | None]:
        """The distance and the path for a tree's vertex, or for any other view's `(source, target)`."""
        raise NotImplementedError

    def _keeps(self, key: Any) -> bool:
        """Whether the view has this row whenever a path is there."""
        return True

    def _rows_chain(self) -> bool:
        """Whether every path can be read off the rows, by following `via`."""
        return self._shape == "tree"

    def _advice(self) -> str | None:
        """Something that the user should hear about how the options suit this graph."""
        return None

    @classmethod
    def _divisible(cls, options: dict[str, Any]) -> bool:
        """Whether shards can share out the view's rows by target."""
        return False

    @classmethod
    def _share(cls, graph: Graph, owns: Callable[[Any], bool], options: dict[str, Any]) -> "View[Any]":
        """Of a divisible view, the rows whose target `owns` accepts."""
        raise NotImplementedError
