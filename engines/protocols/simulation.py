"""Runs a protocol on a graph and its updates, and sets each update's cost beside its bound and a fresh start."""

import itertools
import math
import random
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Literal

from pathwatch.engines.core import options
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.rows import (
    EDGE_ROWS,
    ROUTE_ROWS,
    TREE_ROWS,
    Change,
    EdgeChange,
    RouteChange,
    Shape,
    TreeChange,
    Update,
)
from pathwatch.engines.exact.tree import Tree
from pathwatch.engines.protocols.distance_vector import DistanceVector
from pathwatch.engines.protocols.forwarding import Forwarding
from pathwatch.engines.protocols.network import Cost, Network, R
from pathwatch.engines.protocols.router import Vertex
from pathwatch.engines.protocols.routes import RoutesRouter
from pathwatch.engines.protocols.spanner import SpannerRouter
from pathwatch.engines.protocols.tree import Plan, TreeRouter

Changed = Sequence[EdgeChange[Any]]


@dataclass
class Step:
    changed: Changed
    cost: Cost
    bound: float
    packet_rounds: tuple[int, ...] = ()  # for routes: those in which a packet would loop, and would be dropped


class Simulation(ABC):
    """`batches` are known from the start, as the papers assume n, and some the depth, to be known."""

    shape: ClassVar[Shape]
    bounded: ClassVar[Literal["messages", "rounds"]]  # what the paper's bound is on

    def __init__(self, edges: Sequence[Update], batches: Sequence[Sequence[Update]]) -> None:
        self.graph = Graph()
        self.graph.apply(edges)
        self._batches = batches
        self.vertices = list(dict.fromkeys(end for update in itertools.chain(edges, *batches) for end in update[:2]))

    def steps(self) -> Iterator[Step]:
        """One link at a time, each when the last has been dealt with."""
        for update in itertools.chain(*self._batches):
            for single in self._singles(update):
                if changed := self.graph.apply([single])[self.graph]:
                    yield self._step(changed)

    def _singles(self, update: Update) -> list[Update]:
        if len(update) > 1:
            return [update]
        return [(u, v, None) for u, v, _ in self.graph.edges() if update[0] in (u, v)]

    @abstractmethod
    def _step(self, changed: Changed) -> Step: ...

    @abstractmethod
    def afresh(self) -> Cost:
        """What it takes to start from nothing on the graph as it is, in synchronous rounds."""

    @abstractmethod
    def rows(self) -> Sequence[Change]:
        """What the routers hold, as the rows of a view."""

    def _linked(self, network: Network[R], weigh: Callable[[float], int]) -> Network[R]:
        for source, target, weight in self.graph.edges():
            network.set_link(source, target, weigh(weight))
        return network


class RoutesSimulation(Simulation):
    shape, bounded = ROUTE_ROWS, "messages"

    def __init__(self, edges: Sequence[Update], batches: Sequence[Sequence[Update]], seed: int | None) -> None:
        super().__init__(edges, batches)
        # Floats become whole numbers. A zero weighs 1, and no path has enough of those to make up a unit.
        weights = (update[2] or 1 for update in itertools.chain(edges, *batches) if len(update) == 3)
        self._denominator = max((weight.as_integer_ratio()[1] for weight in weights), default=1)
        self._unit = len(self.vertices) + 1
        start = self._linked(Network(DistanceVector), self._whole)
        start.run()
        self.network = self._linked(Network(lambda vertex: self._router(vertex, start), seed), self._whole)
        self.network.run()

    def _router(self, vertex: Vertex, start: Network[DistanceVector]) -> RoutesRouter:
        return RoutesRouter(vertex, start.routers[vertex].table if vertex in start.routers else None)

    def _whole(self, weight: float) -> int:
        return int(Fraction(weight) * self._denominator) * self._unit or 1

    def _step(self, changed: Changed) -> Step:
        (edge,) = changed
        self.network.set_link(edge.source, edge.target, None if edge.new is None else self._whole(edge.new))
        routers = self.network.routers
        before = {vertex: router.table.copy() for vertex, router in routers.items()}
        packets = Forwarding(routers, edge.source, edge.target)
        cost = self.network.run(look=packets.look)
        harmed = packets.looping_rounds, packets.dropping_rounds
        counts = [
            len({target for target, _ in before[vertex].items() ^ router.table.items()})
            for vertex, router in routers.items()
            if before[vertex] != router.table
        ]
        degree = max(router.degree for router in routers.values())
        if edge.old is None or (edge.new is not None and edge.new < edge.old):
            return Step(changed, cost, degree * sum(counts) + 2 * len(routers) * bool(counts), harmed)
        return Step(changed, cost, 8 * max(len(counts), degree) * sum(counts), harmed)

    def afresh(self) -> Cost:
        return self._linked(Network(DistanceVector), self._whole).run()

    def rows(self) -> Sequence[Change]:
        exact = (
            (source, target, Fraction(int(distance) // self._unit, self._denominator), via)
            for source, router in self.network.routers.items()
            for target, (distance, via) in router.table.items()
        )
        return [
            RouteChange(source, target, None, float(distance), via)
            for source, target, distance, via in exact
            if source != target and distance <= sys.float_info.max
        ]


class SpannerSimulation(Simulation):
    shape, bounded = EDGE_ROWS, "rounds"

    def __init__(
        self, edges: Sequence[Update], batches: Sequence[Sequence[Update]], stretch: float, seed: int, delays: bool
    ) -> None:
        super().__init__(edges, batches)
        self.t = int(min((options.number("stretch", stretch, at_least=1) + 1) / 2, 32))
        self._class_width = math.log(stretch / (2 * self.t - 1)) - 1e-12
        self._classes: dict[float, int] = {}
        rng, n = random.Random(seed), len(self.vertices)
        p = min(0.5, (self.t * math.log(n + 1) / max(n, 1)) ** (1 / self.t))
        self._drawn = {
            vertex: (identifier, next(r for r in range(self.t) if r == self.t - 1 or rng.random() >= p))
            for vertex, identifier in zip(self.vertices, rng.sample(range(n), n), strict=True)
        }
        self.network = self._fresh(seed if delays else None)
        self.network.run()

    @property
    def merges_little(self) -> bool:
        """Whether only equal weights share a class, and there are many."""
        return self.t > 1 and self._class_width <= 1e-9 and len(self._classes) >= 10

    def _fresh(self, seed: int | None) -> Network[SpannerRouter]:
        return self._linked(Network(lambda vertex: SpannerRouter(*self._drawn[vertex]), seed), self._class_of)

    def _class_of(self, weight: float) -> int:
        if self._class_width > 1e-9:
            weight = math.floor(math.log(weight) / self._class_width) if weight else math.inf
        return self._classes.setdefault(weight, len(self._classes))

    def steps(self) -> Iterator[Step]:
        """A batch at a time."""
        for batch in self._batches:
            if changed := self.graph.apply(batch)[self.graph]:
                yield self._step(changed)

    def tell(self, changed: Changed) -> bool:
        """Change the links, and say whether any went down."""
        crashed = False
        for edge in changed:
            old, new = (None if weight is None else self._class_of(weight) for weight in (edge.old, edge.new))
            if old not in (None, new):
                self.network.set_link(edge.source, edge.target, None)
                crashed = True
            if new not in (None, old):
                self.network.set_link(edge.source, edge.target, new)
        return crashed

    def _step(self, changed: Changed) -> Step:
        bound = (3 if self.tell(changed) else 2) * self.t
        return Step(changed, self.network.run(), bound)

    def afresh(self) -> Cost:
        return self._fresh(None).run()

    def rows(self) -> Sequence[Change]:
        kept = {(vertex, other) for vertex, router in self.network.routers.items() for other in router.kept()}
        return [EdgeChange(u, v, None, weight) for u, v, weight in self.graph.edges() if {(u, v), (v, u)} & kept]


class TreeSimulation(Simulation):
    shape, bounded = TREE_ROWS, "rounds"

    def __init__(
        self, edges: Sequence[Update], batches: Sequence[Sequence[Update]], root: Vertex, epsilon: float
    ) -> None:
        super().__init__(edges, batches)
        self._root, self._epsilon = root, min(options.positive("epsilon", epsilon), 1)
        self.depth, self._updates = self._look_ahead(edges)
        self.plan = Plan.of(self.depth, epsilon)
        self.network = Network(lambda vertex: TreeRouter(vertex, vertex == root, self.plan))
        self.network.add(root)
        self._linked(self.network, lambda _: 1).run()

    def _look_ahead(self, edges: Sequence[Update]) -> tuple[int, int]:
        """The greatest depth that the tree will have, and the number of updates."""
        tree = Tree(self.graph, [self._root], hops=True)
        depth, count = max(tree.distances().values()), 0
        for update in itertools.chain(*self._batches):
            for single in self._singles(update):
                changes = self.graph.apply([single])
                depth, count = max([depth, *(row.new or 0 for row in changes[tree])]), count + 1
        self.graph = Graph()
        self.graph.apply(edges)
        return int(depth), count

    def _step(self, changed: Changed) -> Step:
        (edge,) = changed
        if edge.old is not None and edge.new is not None:
            return Step(changed, Cost(), 0)
        self.network.set_link(edge.source, edge.target, None if edge.new is None else 1)
        ratio = len(self.vertices) / self._updates
        if edge.old is None:
            bound = (ratio * (self.depth / self._epsilon) ** 2) ** (1 / 3)
        else:
            bound = (ratio * self.depth**4) ** (1 / 5) / self._epsilon
        return Step(changed, self.network.run(grace=self.plan.pace), bound)

    def afresh(self) -> Cost:
        return self._linked(Network(lambda vertex: DistanceVector(vertex, vertex == self._root)), lambda _: 1).run()

    def rows(self) -> Sequence[Change]:
        known = ((vertex, router.route()) for vertex, router in self.network.routers.items())
        return [
            TreeChange(vertex, None, float(hops), via, self._root) for vertex, (hops, via) in known if hops < math.inf
        ]
