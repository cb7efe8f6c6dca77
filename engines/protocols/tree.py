"""The distributed lazy Even-Shiloach tree of Henzinger, Krinninger and Nanongkai (Theorems 3.10 and 4.9).

It runs in synchronous rounds, with one small message per link and round. Each link change is followed by a
recovery stage, which lasts until only reports to the root are in flight, and then for `Plan.pace` more rounds.
Near the root the tree is exact. Farther out, each vertex runs a `TreeLayer` per doubling of the distance.

As the paper allows, all vertices know a bound on the depth. The paper handles only insertions or only deletions.
Here the first update of the other kind starts a new phase in all layers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pathwatch.engines.protocols.router import Letter, Link, Router, Vertex
from pathwatch.engines.protocols.tree_layer import LayerLimits, TreeLayer
from pathwatch.engines.protocols.tree_messages import Join, LayerMessage, Level, Outbox, Wave


@dataclass(frozen=True)
class Plan:
    exact_depth: int
    layers: list[LayerLimits]

    @classmethod
    def of(cls, depth: int, epsilon: float) -> "Plan":
        """Kappa and delta are about equal, and their product at most epsilon * X / 4, as Lemmas 3.8 and 4.8 need."""
        epsilon, exact = min(epsilon, 1), 8
        while exact * epsilon < 8 and exact < depth:
            exact *= 2
        count = math.ceil(math.log2(max(depth, exact) / exact))
        layers = []
        for number in range(count):
            reach = exact << number + 1
            budget = int(epsilon * reach / 4)
            delta = math.isqrt(budget)
            layers.append(LayerLimits(number, reach, delta, budget // delta, number == count - 1, count))
        return cls(min(exact, depth), layers)

    @property
    def pace(self) -> int:
        return max((layer.pace for layer in self.layers), default=0)


class TreeRouter(Router):
    def __init__(self, vertex: Vertex, is_root: bool, plan: Plan) -> None:
        self.hops = 0 if is_root else math.inf  # in the exact tree
        self.parent: Vertex = None
        self.waves = 0  # at the root: how many waves it has started
        self._is_root, self._depth = is_root, plan.exact_depth
        self._levels: dict[Vertex, float] = {}  # of the neighbours, in the exact tree
        self._outbox = Outbox()
        self.layers = [TreeLayer(vertex, limits, self._levels, self._outbox) for limits in plan.layers]
        # Per layer: the latest wave's phase and its fewest hops, negated so that a better wave compares greater.
        self._latest_waves = [(0, 0)] * len(self.layers)
        self._deleting = False
        self._connecting_neighbour: Vertex = None  # the neighbour whose new link may connect this vertex to the root

    @property
    def size(self) -> int:
        return 1 + len(self._levels) + len(self._outbox) + sum(layer.size for layer in self.layers)

    @property
    def busy(self) -> bool:
        return bool(self._outbox.queues) or self.urgent

    @property
    def urgent(self) -> bool:
        waiting = (message for queue in self._outbox.queues.values() for message in queue.values())
        return any(layer.search for layer in self.layers) or not all(message.background for message in waiting)

    def route(self) -> tuple[float, Vertex]:
        """Its parent, and the most hops that following the parents can take to the root. Infinite if it is cut off.

        While links come up, a layer's hops are those of a real path, and the fewest count. While they go down, the
        lowest layer counts, so that parents never lead to a higher one. Its hops are then too few by at most the error
        that it and the lower layers allow, which is at most epsilon times the true distance.
        """
        inside = [layer for layer in self.layers if layer.hops < math.inf]
        if self.hops < math.inf or not inside:
            return self.hops, self.parent
        if not self._deleting:
            nearest = min(inside, key=lambda layer: layer.hops)
            return nearest.hops, nearest.parent
        error = sum(layer.limits.error for layer in self.layers[: inside[0].limits.number + 1])
        return inside[0].hops + error, inside[0].parent

    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        for layer in self.layers:
            layer.tick(now)
        for sender, message in events:
            match message:
                case Link(weight=None):
                    self._link_down(sender)
                case Link() if sender not in self._levels:
                    self._link_up(sender)
                case Level():
                    self._levels[sender] = message.hops
                case Wave():
                    self._wave(sender, message)
                case LayerMessage():
                    self.layers[message.layer].receive(sender, message, sender == self._connecting_neighbour)
                    self._deleting &= not isinstance(message, Join)
        if self._is_root:
            self._start_phase()
        else:
            self._find_level()
        return self._outbox.take()

    def _link_up(self, neighbour: Vertex) -> None:
        self._levels[neighbour] = math.inf
        if self.hops < self._depth:
            self._outbox.put(neighbour, Level(self.hops))
        connected = bool(self.layers) and self.layers[-1].hops < math.inf
        self._connecting_neighbour = None if connected else neighbour
        self._deleting &= connected
        if self._deleting:
            self.layers[-1].raise_alarm(kind_switched=True)
        else:
            for layer in self.layers:
                layer.greet(neighbour)

    def _link_down(self, neighbour: Vertex) -> None:
        del self._levels[neighbour]
        self._outbox.queues.pop(neighbour, None)
        if self.layers and self.layers[-1].hops < math.inf and not self._deleting:
            self.layers[-1].raise_alarm(kind_switched=True)
        for layer in self.layers:
            layer.link_down(neighbour)

    def _find_level(self) -> None:
        """The Even-Shiloach tree. A level at the full depth is of no use to a neighbour, so it is sent as infinite."""
        before, nearest = self.hops, min(self._levels.values(), default=math.inf)
        self.hops = nearest + 1
        if nearest == math.inf:
            self.parent = None
        elif self._levels.get(self.parent) != nearest:
            self.parent = next(neighbour for neighbour, hops in self._levels.items() if hops == nearest)
        if self.hops != before and min(self.hops, before) < self._depth:
            for neighbour in self._levels:
                self._outbox.put(neighbour, Level(self.hops if self.hops < self._depth else math.inf))

    def _start_phase(self) -> None:
        if due := [layer for layer in self.layers if layer.phase_due or not self.waves]:
            self.waves += 1
            self._wave(None, Wave(due[-1].limits.number, self.waves, 0, self._deleting != due[-1].kind_switched))

    def _wave(self, sender: Vertex, wave: Wave) -> None:
        """A wave travels as far as the old tree may reach, so that vertices now too deep learn that they are out."""
        if (wave.phase, -wave.hops) <= self._latest_waves[wave.layer]:
            return
        self._latest_waves[wave.layer] = wave.phase, -wave.hops
        limits = self.layers[wave.layer].limits
        self._deleting = wave.deleting if limits.is_top else self._deleting
        for layer in self.layers[: wave.layer + 1]:
            if layer.phase <= wave.phase:
                layer.begin(wave.phase, wave.hops, sender)
        if wave.hops < limits.height:
            for neighbour in self._levels:
                if neighbour != sender:
                    self._outbox.put(neighbour, replace(wave, hops=wave.hops + 1))
