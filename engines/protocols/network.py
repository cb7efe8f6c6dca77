"""A simulated network of routers, which counts their messages and the size of their state."""

import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pathwatch.engines.protocols.router import Letter, Link, Router, Vertex

R = TypeVar("R", bound=Router)


@dataclass
class Cost:
    messages: int = 0
    rounds: float = 0
    state: int = 0  # the most records that one vertex held

    def __add__(self, later: "Cost") -> "Cost":
        return Cost(self.messages + later.messages, self.rounds + later.rounds, max(self.state, later.state))


class Network(Generic[R]):
    """Delivers the routers' messages. Without a seed, every message takes one round.

    With a seed, each message takes a random time of up to one round, so links reorder messages. The same seed and
    calls give the same run.
    """

    def __init__(self, make: Callable[[Vertex], R], seed: int | None = None) -> None:
        self.routers: dict[Vertex, R] = {}
        self.now: float = 0
        self._make = make
        self._random = None if seed is None else random.Random(seed)
        # Each link has a number. A link that comes back up gets a new one, so that its old messages stay lost.
        self._links: dict[Vertex, dict[Vertex, int]] = defaultdict(dict)
        self._numbers = itertools.count(1)
        self._times: list[float] = []  # a heap of the keys of `_agenda`
        # Per time and receiver, the events that are due, each with its link's number, or 0 for a `Link` event.
        self._agenda: dict[float, dict[Vertex, list[tuple[int, Letter]]]] = {}

    def add(self, vertex: Vertex) -> None:
        if vertex not in self.routers:
            self.routers[vertex] = self._make(vertex)
            self._inbox(self.now, vertex)

    def set_link(self, first: Vertex, second: Vertex, weight: int | None) -> None:
        """Set the link's weight, or with None take it down. Both ends are told at the start of the next `run`."""
        number = self._links[first].get(second) or next(self._numbers)
        for end, other in ((first, second), (second, first)):
            self.add(end)
            self._links[end][other] = number
            if weight is None:
                del self._links[end][other]
            self._inbox(self.now, end).append((0, (other, Link(weight))))

    def run(self, rounds: float = math.inf, grace: float = math.inf, look: Callable[[], None] | None = None) -> Cost:
        """Run until the network is at rest, for at most `rounds` rounds.

        It also stops once there have been only background messages for `grace` rounds. `look` is called once the
        routers have been told of their links, and after each later round but the last.
        """
        cost, start = Cost(), self.now
        urgent_until = last = look_at = start
        while self._times and self._times[0] <= min(start + rounds, urgent_until + grace):
            while look and look_at < self._times[0]:
                look()
                look_at += 1
            last = heapq.heappop(self._times)
            for vertex, inbox in self._agenda.pop(last).items():
                if self._step(vertex, inbox, last, cost):
                    urgent_until = last + 1
        cost.rounds = last - start
        self.now = (last if rounds == math.inf else start + rounds) + (self._random is None)
        return cost

    def _step(self, vertex: Vertex, inbox: list[tuple[int, Letter]], now: float, cost: Cost) -> bool:
        """Let one router handle its inbox, and return whether it has work that the next update must wait for."""
        router, links = self.routers[vertex], self._links[vertex]
        events = [letter for link, letter in inbox if link in (0, links.get(letter[0]))]
        sent = router.handle(events, now)
        urgent = router.urgent
        for neighbour, message in sent:
            delay = 1 - self._random.random() if self._random else 1
            self._inbox(now + delay, neighbour).append((links[neighbour], (vertex, message)))
            cost.messages += message.units
            urgent |= not message.background
        if router.busy:
            self._inbox(now + 1, vertex)
        cost.state = max(cost.state, router.size)
        return urgent

    def _inbox(self, time: float, vertex: Vertex) -> list[tuple[int, Letter]]:
        if time not in self._agenda:
            heapq.heappush(self._times, time)
        return self._agenda.setdefault(time, {}).setdefault(vertex, [])
