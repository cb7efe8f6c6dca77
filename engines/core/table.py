"""The view interface: all that recovery, alerts, HTTP and the page may ask of a view, or of the graph's own edges.

Every view has a `Table` behind it. The two classes are separate so that this interface can change: the methods
of a `View` are public, and must keep working in every later release.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, TypeVar

from pathwatch.engines.core import options
from pathwatch.engines.core._kernel import Kernel
from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.changes import Changes, TableChanges
from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.rows import EDGE_ROWS, Shape

if TYPE_CHECKING:
    from pathwatch.engines.core.view import View

T = TypeVar("T")
Key: TypeAlias = Any  # a row's key: a vertex or a `(source, target)` pair, depending on the shape
Answer: TypeAlias = tuple[float, list[Any] | None]  # a distance and a path, or `(inf, None)`


class Table:
    """A subclass must define `shape` and `answer`. The other defaults suit most views."""

    shape: ClassVar[Shape]
    vertex_options: ClassVar[tuple[str, ...]] = ()  # the options that hold vertices, which are text in messages
    direction: Literal["from", "to"]  # whether paths are kept from their sources, or to their targets
    may_answer_any_pair: ClassVar[bool] = False  # see `answers_any_pair`; such a view goes to the graph's shard 0
    is_exact: ClassVar[bool] = False  # whether its distances are the same whatever order the updates came in
    is_partial = False  # True if the table has only the rows of some targets, and other shards have the rest

    def __init__(self, graph: Graph, kernel: Kernel | None) -> None:
        self.graph = graph
        self.direction = "from" if self.shape.is_by_vertex else "to"
        self._kernel: Any = kernel
        self._view: Callable[[], Any] = lambda: graph  # a `View` puts a weak reference to itself here

    @property
    def view(self) -> Any:
        """The public object: the `View`, or the graph itself."""
        return self._view()

    # Rows

    def changes_in(self, changes: Changes) -> TableChanges:
        return changes._of(self.view)

    def snapshot(self) -> TableChanges:
        """Every row as a change from nothing."""
        return self.changes_in(self.graph._rows(self.view, self._kernel))

    def page(self, count: int, after: tuple[str, ...], source: str | None, target: str | None) -> list[Any]:
        """The first rows in the order of their keys that follow the key `after`, and have these ends if given."""
        if source is None and target is None:
            return self.snapshot().first(count, after)
        return self.changes_in(self.graph._rows_at(self.view, self._kernel, source, target)).first(count, after)

    def keeps(self, key: Key) -> bool:
        """Whether the table has this row whenever a path exists."""
        return True

    def rows_give_paths(self) -> bool:
        """Whether every path can be read from the rows, by following `via`."""
        return False

    # Paths

    def answer(self, key: Key) -> Answer:
        """Raises `ValueError` for a key that the view's options rule out."""
        raise NotImplementedError

    def answer_within(self, key: Key, most_work: float) -> Answer:
        """Override this if `answer` may search, and raise `TooMuchWorkError` rather than read more arcs."""
        return self.answer(key)

    def answer_avoiding(self, key: Key, avoided: Iterable[Hashable], most_work: float = math.inf) -> Answer:
        """As if these vertices had no edges."""
        avoided = dict.fromkeys(options.sequence("avoid", avoided))
        if avoided and not self.takes_trials:
            raise OptionError("avoid", "is only for the graph itself, and for trees, routes and indexes on it")
        for it in avoided:
            if isinstance(it, tuple) and len(it) == 2 and it not in self.graph and self.graph.weight(*it) is not None:
                raise OptionError("avoid", f"takes vertices, but {it!r} is an edge; `what_if` can take an edge out")
        answer = self.answer_within(key, most_work)
        if avoided.keys().isdisjoint(answer[1] or ()):
            return answer
        if not avoided.keys().isdisjoint([key] if self.shape.is_by_vertex else key):
            return math.inf, None
        return self._answer_after([(vertex,) for vertex in avoided], key, most_work)

    def _answer_after(self, updates: list[Any], key: Key, most_work: float) -> Answer:
        return self.graph._try(updates, (self._kernel,), lambda _: self.answer_within(key, most_work))

    def work_per_new_edge(self) -> float:
        """What a trial spends on a new edge beyond its changes, as a number of arcs that a search reads."""
        return 0

    @property
    def takes_trials(self) -> bool:
        """Whether `GraphTable.trial` covers it."""
        return self._kernel is None or bool(self._kernel.covered_by_trials())

    def choices(
        self, source: Hashable, targets: list[Any], most_work: float
    ) -> list[tuple[list[Any], list[Any]]] | None:
        """For a routing table: per target, all next hops of equal cost, and the loop-free alternates."""
        return None

    def distance(self, key: Key) -> float:
        """The distance of `answer`. Override this if it is cheaper without the path."""
        return self.answer(key)[0]

    @property
    def answers_any_pair(self) -> bool:
        """Whether it gives the graph's own distance for any pair, and sooner than a search. It then has `matrix`."""
        return False

    def matrix(self, sources: list[Any], targets: list[Any], most_work: float) -> bytearray:
        """The distances as doubles, row by row. Raises `TooMuchWorkError` if searches would read more arcs."""
        raise NotImplementedError

    def answers_without_search(self, key: Key) -> bool:
        """Whether `answer` is cheap enough to ask for every vertex of a drawing."""
        return self.keeps(key)

    def parent(self, vertex: Hashable) -> Any:
        """For rows by vertex: the vertex's `via`. Override this if it is cheaper without the whole path."""
        path = self.answer(vertex)[1] or []
        return None if len(path) < 2 else path[1 if self.direction == "to" else -2]

    def roots(self) -> list[Any]:
        return []

    def listed_vertices(self) -> list[Any]:
        """The vertices of the roots or pairs that the view has now. They need not be in the graph."""
        return self.roots()

    def has_edge(self, source: Hashable, target: Hashable) -> bool:
        """Whether the table has a row for this edge of the graph, if its rows are edges."""
        return False

    def neighbours(self, vertex: Hashable, most: int) -> list[Any]:
        """The vertex's neighbours in the graph: up to `most` along outgoing edges, and as many along incoming ones."""
        return self.graph._neighbours(vertex, most)

    # Editing options, advice and failure

    def edit(self, option: str, wanted: Mapping[Key, bool]) -> None:
        """With the graph's next batch, add these keys to a list option such as `roots`, or remove them."""
        raise NotImplementedError

    def take_withdrawn(self) -> Collection[Key]:
        """The keys that the last `edit` has removed, once. Their rows are gone, which does not mean cut off."""
        return ()

    def advice(self) -> str | None:
        """A warning for the user if the view's options suit this graph badly."""
        return None

    def close(self) -> None:
        if self._kernel is not None:
            self.graph._detach(self._kernel)

    @property
    def failure(self) -> BaseException | None:
        """The error that closed the view, or None."""
        return self._kernel and self._kernel.failure  # type: ignore[no-any-return]

    # A single pass. Its rows cannot restore it, but the updates that it admitted can, if they are applied in order.

    @property
    def arrival_count(self) -> int:
        return 0

    def arrivals(self, start: int, stop: int) -> list[tuple[Any, Any, float]]:
        """A slice of the admitted updates."""
        return []

    # Shards

    @classmethod
    def is_divisible(cls, options: Mapping[str, Any]) -> bool:
        """Whether the rows can be split across shards by target."""
        return False

    @classmethod
    def build_partial(cls, graph: Graph, owns: Callable[[Any], bool], options: Mapping[str, Any]) -> View[Any]:
        """Build one shard's part of a divisible view: only the rows whose target `owns` accepts."""
        raise NotImplementedError


class GraphTable(Table):
    """The graph's own edges. It answers any pair by a search."""

    shape = EDGE_ROWS

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph, None)

    def answer(self, key: Key) -> Answer:
        return self.answer_within(key, math.inf)

    def answer_within(self, key: Key, most_work: float) -> Answer:
        source, target = key
        return self.graph._route(source, target, most_work)

    def answers_without_search(self, key: Key) -> bool:
        return False

    def matrix(self, sources: list[Any], targets: list[Any], most_work: float) -> bytearray:
        return self.graph._matrix(sources, targets, most_work)

    def reach(self, source: Hashable, radius: float, most: int, most_work: float) -> dict[Any, float]:
        """The distances of the nearest `most` vertices within the radius, nearest first."""
        return self.graph._reach(source, radius, most, most_work)

    def apply(self, batch: Batch, link_changes: LinkRows | None = None) -> Changes:
        """As `Graph.apply`. The batch may have only the ops that the graph itself applies.

        `link_changes` must be empty, and receives what the batch does to the links.
        """
        return self.graph._apply_batch(batch, link_changes)

    def trial(self, updates: Batch | list[Any], views: Iterable[Table], then: Callable[[Changes], T]) -> T:
        """As `Graph.what_if`, for these views. `then` gets the changes while the graph and the views have them."""
        return self.graph._try(updates, tuple(view._kernel for view in views), then)

    def set_clock(self, window: float | None, time: float | None, link_changes: LinkRows | None = None) -> None:
        """An infinite window gives a clock alone, and None no clock. Nothing expires before the next batch."""
        self.graph._set_clock(window, time, link_changes)

    def oldest_time(self) -> float:
        """Of any edge or link, once the clock has a value. Infinite if there is none."""
        return self.graph._oldest_time()

    def links_along(self, path: list[Any] | None) -> list[dict[str, Any]] | None:
        """None if there is no path, or if the graph has neither links nor times."""
        if path is None or not (self.link_count or self.graph.window):
            return None
        return self.graph.links_along(path)

    def recycle_vertices(self) -> None:
        """Every batch does this first, except those that are folded in. Call it only between two commits."""
        self.graph._begin()

    def commit_staged(self) -> Changes:
        """Apply what `stage_edges` has gathered, as one batch."""
        return self.graph._commit()

    @property
    def link_count(self) -> int:
        """Of the links that have an id."""
        return self.graph._link_count

    def has_link(self, link: str) -> bool:
        return self.graph._has_link(link)

    def has_way_back(self, link: str) -> bool:
        return self.graph._has_way_back(link)

    def link_rows(self) -> LinkRows:
        """Every link. One that was set without an id, and now has others beside it, has an empty id."""
        return self.graph._link_rows()

    def some_vertex(self) -> Any:
        return self.graph._some_vertex()
