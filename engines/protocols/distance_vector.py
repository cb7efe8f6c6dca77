"""Distributed Bellman-Ford, which computes routes from nothing. All links must be up from the first round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pathwatch.engines.protocols.router import Letter, Link, Message, Router, Vertex


class Route(NamedTuple):
    distance: float  # a whole number
    via: Vertex


NO_ROUTE = Route(math.inf, None)


@dataclass(slots=True)
class Distances(Message):
    entries: dict[Vertex, float]

    @property
    def units(self) -> int:
        return len(self.entries)


class DistanceVector(Router):
    def __init__(self, vertex: Vertex, is_target: bool = True) -> None:
        self.table = {vertex: Route(0, None)} if is_target else {}
        self._weights: dict[Vertex, int] = {}

    @property
    def size(self) -> int:
        return len(self.table) + len(self._weights)

    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        improved: dict[Vertex, float] = {}
        for sender, message in events:
            if isinstance(message, Link) and message.weight is not None:
                self._weights[sender] = message.weight
                improved |= {target: route.distance for target, route in self.table.items()}
            elif isinstance(message, Distances):
                weight, table = self._weights[sender], self.table
                for target, distance in message.entries.items():
                    if distance + weight < table.get(target, NO_ROUTE)[0]:
                        table[target], improved[target] = Route(distance + weight, sender), distance + weight
        return [(neighbour, Distances(improved)) for neighbour in self._weights if improved]
