"""One vertex's part in one layer of the distributed lazy tree: Algorithms 1 and 2, with Sections 3.3, 3.4 and 4.2.

An update that adds an error of at most delta is reported up the tree in the background. A new phase is due
after kappa / 2 reports, as about as many may still be on their way. Anything worse raises an alarm at once.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from pathwatch.engines.protocols.router import Vertex
from pathwatch.engines.protocols.tree_messages import (
    Alarm,
    Broken,
    Count,
    Errand,
    Found,
    Greeting,
    InLayer,
    Join,
    Outbox,
    Search,
)


@dataclass(frozen=True)
class Limits:
    number: int
    depth: int  # X
    delta: int
    kappa: int
    is_top: bool
    slack: int  # the rounds by which the other layers may hold up a message

    @property
    def height(self) -> int:
        """No path in the tree is longer."""
        return self.depth + (self.kappa + 1) * self.delta

    @property
    def pace(self) -> int:
        """The rounds after an update that get every report to the root within kappa / 2 updates."""
        return math.ceil(2 * self.height / self.kappa) + self.delta + self.slack


class TreeLayer:
    def __init__(self, vertex: Vertex, limits: Limits, neighbours: Collection[Vertex], outbox: Outbox) -> None:
        self.vertex, self.limits = vertex, limits
        self._neighbours, self._outbox = neighbours, outbox
        self._now = 0.0
        self._trails: dict[Errand, tuple[int, Vertex]] = {}  # of searches and floods: the fewest hops, and from whom
        self.routes: dict[Errand, tuple[Vertex, Vertex]] = {}  # of artificial edges: the next vertex and the one before
        self.begin(0, math.inf, None)

    def begin(self, phase: int, hops: float, parent: Vertex) -> None:
        self.phase = phase
        self.hops = hops if hops <= self.limits.depth or self.limits.is_top else math.inf  # d_G0
        self.parent = parent if self.hops < math.inf else None
        self.detour: Errand | None = None  # the artificial edge that leads to its parent
        self.search: Errand | None = None
        self.due = self.turned = False  # at the root: what the alarms and reports have asked for
        self._reported = 0
        self.routes.clear()

    @property
    def size(self) -> int:
        return 1 + len(self._trails) + len(self.routes)

    def tick(self, now: float) -> None:
        self._now = now
        if self.search and now > self.search[1] + 2 * (self.limits.delta + self.limits.slack):
            self.alarm(lost=True)
        if self._trails:
            oldest = now - 4 * self.limits.height * self.limits.slack
            self._trails = {errand: trail for errand, trail in self._trails.items() if errand[1] > oldest}

    def greet(self, neighbour: Vertex) -> None:
        if self.hops < math.inf:
            self._outbox.put(neighbour, Greeting(self.limits.number, self.phase, self.hops))

    def lose(self, neighbour: Vertex) -> None:
        if self.parent == neighbour and not self.detour:
            self._look_for_parent()
        for errand in [errand for errand, route in self.routes.items() if route[0] == neighbour]:
            self._break(errand)

    def alarm(self, lost: bool = False, turn: bool = False) -> None:
        errand = (self.vertex, lost, turn), self._now
        self._flood(None, Alarm(self.limits.number, self.phase, errand, 0, lost, turn))

    def receive(self, sender: Vertex, message: InLayer, newly_connected: bool) -> None:
        match message:
            case Greeting() if newly_connected or isinstance(message, Join):
                self._join(sender, message)
            case Greeting():
                self._compare(sender, message)
            case Alarm():
                self._flood(sender, message)
            case _ if message.phase < self.phase:
                pass
            case Search():
                self._search(sender, message)
            case Found():
                self._found(sender, message)
            case Broken() if message.errand in self.routes and self.routes[message.errand][0] == sender:
                self._break(message.errand)
            case Count(errand=errand) if errand is None or errand not in self.routes:
                self._report(message.updates)
            case Count(errand=errand) if errand:
                self._outbox.put(self.routes[errand][0], message)

    def _join(self, sender: Vertex, message: Greeting) -> None:
        """Section 3.4."""
        if message.hops + 1 < self.hops and message.phase >= self.phase:
            self.begin(message.phase, message.hops + 1, sender)
            if self.hops < math.inf:
                self._tell_others(sender, Join(self.limits.number, self.phase, self.hops))

    def _compare(self, sender: Vertex, message: Greeting) -> None:
        """Algorithm 1, line 4, which the other end tests too."""
        gap = (self.limits.depth + 1 if self.hops == math.inf else self.hops) - message.hops
        if message.phase < self.phase:
            return
        if gap > self.limits.delta:
            self.phase = message.phase  # a vertex outside the layer may not have heard of it
            self.alarm()
        elif gap > 1:
            self._outbox.put(sender, Count(self.limits.number, message.phase, None, 1))

    def _report(self, updates: int) -> None:
        self._reported += updates
        if self.hops == 0:
            self.due |= 2 * self._reported >= self.limits.kappa
        elif self.parent is not None:
            self._outbox.put(self.parent, Count(self.limits.number, self.phase, self.detour, updates))

    def _look_for_parent(self) -> None:
        """Algorithm 2, line 19."""
        self.parent, self.detour, self.search = None, None, (self.vertex, self._now)
        self._search(None, Search(self.limits.number, self.phase, self.search, 0, self.hops))

    def _search(self, sender: Vertex, message: Search) -> None:
        if not self._is_nearest(sender, message):
            return
        if self.hops < message.below:
            self._outbox.put(sender, Found(message.layer, message.phase, message.errand, 1))
        elif message.hops < self.limits.delta:
            self._tell_others(sender, replace(message, hops=message.hops + 1))

    def _found(self, sender: Vertex, message: Found) -> None:
        """The first answer to reach a vertex lays the route."""
        errand = message.errand
        if errand == self.search:
            self.parent, self.search, earlier = sender, None, self._reported
            if message.hops > 1:
                self.detour, self.routes[errand] = errand, (sender, None)
            # Earlier reports go again, as they may have been lost with the old way up.
            self._reported = 0
            if updates := earlier + (message.hops > 1):
                self._report(updates)
        elif errand not in self.routes and (back := self._trails.get(errand, (0, None))[1]) in self._neighbours:
            self.routes[errand] = sender, back
            self._outbox.put(back, replace(message, hops=message.hops + 1))

    def _break(self, errand: Errand) -> None:
        _, back = self.routes.pop(errand)
        if errand == self.detour:
            self._look_for_parent()
        elif back in self._neighbours:
            self._outbox.put(back, Broken(self.limits.number, self.phase, errand))

    def _flood(self, sender: Vertex, message: Alarm) -> None:
        """All that hung from a lost orphan is within the tree's height of it, and leaves the layer. If the root is
        within twice that, its wave takes them back. If not, they are too far for this layer.
        """
        if message.phase < self.phase or not self._is_nearest(sender, message):
            return
        if self.hops == 0:
            self.due, self.turned = True, self.turned or message.turn
        elif message.lost and message.hops <= self.limits.height:
            self.begin(self.phase, math.inf, None)
        if message.hops < 2 * self.limits.height:
            self._tell_others(sender, replace(message, hops=message.hops + 1))

    def _is_nearest(self, sender: Vertex, message: Search | Alarm) -> bool:
        """Whether no copy has come by a shorter way. Queues can hold that one up."""
        if message.hops >= self._trails.get(message.errand, (math.inf,))[0]:
            return False
        self._trails[message.errand] = message.hops, sender
        return True

    def _tell_others(self, sender: Vertex, message: InLayer) -> None:
        for neighbour in self._neighbours:
            if neighbour != sender:
                self._outbox.put(neighbour, message)
