"""The kinds of view that a configuration can name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.options import tolerance
from pathwatch.engines.core.rows import Shape
from pathwatch.engines.core.table import Table
from pathwatch.engines.core.view import View, table_of
from pathwatch.engines.exact.routes import Routes, RoutesTable
from pathwatch.engines.exact.tree import Tree, TreeTable
from pathwatch.engines.index.index import Index, IndexTable
from pathwatch.engines.lazy_tree.lazy_tree import LazyTree, LazyTreeTable
from pathwatch.engines.oracle.oracle import Oracle, OracleTable
from pathwatch.engines.spanners.spanner import Spanner, SpannerTable


class Kind(NamedTuple):
    view: Callable[..., View[Any]]  # the public class
    table: type[Table]

    @property
    def shape(self) -> Shape:
        return self.table.shape

    @property
    def may_be_divided(self) -> bool:
        """Whether shards share out its rows, unless an option prevents that."""
        return self.table.is_divisible({})

    def option_defaults(self) -> dict[str, Any]:
        """Maps each option to its default, or to `inspect.Parameter.empty` if the option is required."""
        _graph, *options = inspect.signature(self.view).parameters.values()
        return {option.name: option.default for option in options}

    def check_tolerance(self, value: float) -> None:
        """For a worker, which builds the view without it."""
        if not self.table.is_exact:
            raise OptionError("tolerance", "is only for a tree, routes or an index")
        tolerance(value)

    def build(self, graph: Graph, options: Mapping[str, Any], owns: Callable[[Any], bool] | None = None) -> Table:
        """With `owns`, a view that can be split across shards has only the rows whose target `owns` accepts."""
        if owns and self.table.is_divisible(options):
            return table_of(self.table.build_partial(graph, owns, options))
        return table_of(self.view(graph, **options))


KINDS = {
    "tree": Kind(Tree, TreeTable),
    "routes": Kind(Routes, RoutesTable),
    "index": Kind(Index, IndexTable),
    "spanner": Kind(Spanner, SpannerTable),
    "lazy_tree": Kind(LazyTree, LazyTreeTable),
    "oracle": Kind(Oracle, OracleTable),
}
