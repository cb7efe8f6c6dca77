"""Follows packets along the routers' next hops while a network settles, to find loops and drops."""

from collections.abc import Collection, Mapping

from pathwatch.engines.protocols.router import Vertex
from pathwatch.engines.protocols.routes import RoutesRouter

ARRIVES, LOOPS, DROPPED = "arrives", "loops", "dropped"


class Forwarding:
    """Counts the rounds at whose end some packet would loop, and those at whose end one would be dropped.

    Only packets count that have a path in the network as it now is. They travel much faster than the routers' messages.
    """

    def __init__(self, routers: Mapping[Vertex, RoutesRouter], first: Vertex, second: Vertex) -> None:
        """The link between `first` and `second` has just changed."""
        self._routers = routers
        self.looping_rounds = self.dropping_rounds = 0
        self._harm: dict[Vertex, set[str]] = {}  # per target, the fates other than arriving
        self._components: dict[Vertex, Collection[Vertex]] = {}
        ends = (first, routers[second].table), (second, routers[first].table)
        self._changed = {target for end, table in ends for target, route in table.items() if route.via == end}
        self._changed |= routers[first].table.keys() ^ routers[second].table.keys()

    def look(self) -> None:
        for router in self._routers.values():
            self._changed |= router.rerouted
            router.rerouted.clear()
        while self._changed:
            target = self._changed.pop()
            self._harm[target] = self._fates(target) - {ARRIVES}
        self.looping_rounds += any(LOOPS in fates for fates in self._harm.values())
        self.dropping_rounds += any(DROPPED in fates for fates in self._harm.values())

    def _fates(self, target: Vertex) -> set[str]:
        fates = {target: ARRIVES}
        for vertex in self._component(target):
            path = []
            while vertex not in fates:
                path.append(vertex)
                fates[vertex] = LOOPS  # which holds if the packet comes back here
                router = self._routers[vertex]
                if (route := router.table.get(target)) is None or route.via not in router.neighbours:
                    fates[vertex] = DROPPED
                    break
                vertex = route.via
            fates |= dict.fromkeys(path, fates[vertex])
        return set(fates.values())

    def _component(self, vertex: Vertex) -> Collection[Vertex]:
        if vertex not in self._components:
            found, seen = [vertex], {vertex}
            for reached in found:
                new = [other for other in self._routers[reached].neighbours if other not in seen]
                found += new
                seen.update(new)
            self._components |= dict.fromkeys(found, found)
        return self._components[vertex]
