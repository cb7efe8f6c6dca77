"""One vertex's part in one layer of the distributed lazy tree: Algorithms 1 and 2, with Sections 3.3, 3.4 and 4.2.

An update that adds an error of at most delta is reported up the tree in the background. A new phase is due
after kappa / 2 reports, because about as many more may still be in flight. A greater error raises an alarm at once.

The paper joins an orphan to a vertex nearer the root by an artificial edge. That stands for a route, which may run
against the tree. Here the route's vertices turn their own parents along it, and take the hops of its far end. So hops
never rise along a path of parents, and an orphan takes only a parent with fewer than its own, which rules out a cycle.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from pathwatch.engines.protocols.router import Vertex
from pathwatch.engines.protocols.tree_messages import (
    Alarm,
    Found,
    Greeting,
    Join,
    LayerMessage,
    Outbox,
    Report,
    RequestId,
    Search,
)


@dataclass(frozen=True)
class LayerLimits:
    number: int
    depth: int  # the paper's X
    delta: int  # the error that one update may add
    kappa: int  # the number of such updates that a phase allows
    is_top: bool
    slack: int  # the number of rounds by which the other layers' messages may delay a message

    @property
    def error(self) -> int:
        """The most hops that a phase's detours add to a path."""
        return self.kappa * self.delta

    @property
    def height(self) -> int:
        """An upper bound on the hops of a path in the layer's tree, with its detours."""
        return self.depth + (self.kappa + 1) * self.delta

    @property
    def pace(self) -> int:
        """The rounds to wait after each update, so that every report reaches the root within kappa / 2 updates."""
        return math.ceil(2 * self.height / self.kappa) + self.delta + self.slack


class TreeLayer:
    def __init__(self, vertex: Vertex, limits: LayerLimits, neighbours: Collection[Vertex], outbox: Outbox) -> None:
        self.vertex, self.limits = vertex, limits
        self._neighbours, self._outbox = neighbours, outbox
        self._now = 0.0
        # Per search or alarm that came by: the fewest hops that it took, and the neighbour that sent that copy.
        self._seen: dict[RequestId, tuple[int, Vertex]] = {}
        self.begin(0, math.inf, None)

    def begin(self, phase: int, hops: float, parent: Vertex) -> None:
        self.phase = phase
        self.hops = hops if hops <= self.limits.depth or self.limits.is_top else math.inf  # the paper's d_G0, or less
        self._is_root = hops == 0  # a route's vertices may take the root's hops too
        self.parent = parent if self.hops < math.inf else None
        self._answered: RequestId | None = None  # the last search whose route runs through this vertex
        self.search: RequestId | None = None  # this vertex's search for a parent, while it runs
        # At the root: whether a new phase was asked for, and whether the kind of update has switched.
        self.phase_due = self.kind_switched = False
        self._reported = 0

    @property
    def size(self) -> int:
        return 1 + len(self._seen)

    def tick(self, now: float) -> None:
        self._now = now
        if self.search and now > self.search[1] + 2 * (self.limits.delta + self.limits.slack):
            self.raise_alarm(orphan_lost=True)
        if self._seen:
            oldest = now - 4 * self.limits.height * self.limits.slack
            self._seen = {request: copy for request, copy in self._seen.items() if request[1] > oldest}

    def greet(self, neighbour: Vertex) -> None:
        if self.hops < math.inf:
            self._outbox.put(neighbour, Greeting(self.limits.number, self.phase, self.hops))

    def link_down(self, neighbour: Vertex) -> None:
        if self.parent == neighbour:
            self._look_for_parent()

    def raise_alarm(self, orphan_lost: bool = False, kind_switched: bool = False) -> None:
        request = (self.vertex, orphan_lost, kind_switched), self._now
        self._flood(None, Alarm(self.limits.number, self.phase, request, 0, orphan_lost, kind_switched))

    def receive(self, sender: Vertex, message: LayerMessage, newly_connected: bool) -> None:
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
            case Report():
                self._report(message.updates)

    def _join(self, sender: Vertex, message: Greeting) -> None:
        """Section 3.4: a newly connected vertex joins the layer, and tells its neighbours."""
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
            self.phase = message.phase  # a vertex outside the layer may have missed the start of this phase
            self.raise_alarm()
        elif gap > 1:
            self._outbox.put(sender, Report(self.limits.number, message.phase, 1))

    def _report(self, updates: int) -> None:
        self._reported += updates
        if self._is_root:
            self.phase_due |= 2 * self._reported >= self.limits.kappa
        elif self.parent is not None:
            self._outbox.put(self.parent, Report(self.limits.number, self.phase, updates))

    def _look_for_parent(self) -> None:
        """Algorithm 2, line 19."""
        self.parent, self.search = None, (self.vertex, self._now)
        self._search(None, Search(self.limits.number, self.phase, self.search, 0, self.hops))

    def _search(self, sender: Vertex, message: Search) -> None:
        if message.request == self._answered or not self._is_shortest_copy(sender, message):
            return
        if self.hops < message.orphan_hops:
            self._outbox.put(sender, Found(message.layer, message.phase, message.request, 1, self.hops))
        elif message.hops < self.limits.delta:
            self._tell_others(sender, replace(message, hops=message.hops + 1))

    def _found(self, sender: Vertex, message: Found) -> None:
        """The first answer to reach a vertex gives it its parent."""
        request, is_orphan = message.request, message.request == self.search
        back = self._seen.get(request, (0, None))[1]
        if request == self._answered or not (is_orphan or back in self._neighbours):
            return
        self._answered, self.parent = request, sender
        if not is_orphan:
            self.hops = message.end_hops
            self._outbox.put(back, replace(message, hops=message.hops + 1))
            return
        # Earlier reports are sent again, as they may have been lost with the old path to the root.
        self.search, earlier, self._reported = None, self._reported, 0
        if message.hops > 1:
            self.hops = message.end_hops
        if updates := earlier + (message.hops > 1):
            self._report(updates)

    def _flood(self, sender: Vertex, message: Alarm) -> None:
        """Pass an alarm on.

        If an orphan found no parent, every vertex within `height` hops of it leaves the layer, which covers all
        its descendants. If the root is within twice that distance, the root's next wave takes them back. If not,
        they are too far away for this layer.
        """
        if message.phase < self.phase or not self._is_shortest_copy(sender, message):
            return
        if self._is_root:
            self.phase_due, self.kind_switched = True, self.kind_switched or message.kind_switched
        elif message.orphan_lost and message.hops <= self.limits.height:
            self.begin(self.phase, math.inf, None)
        if message.hops < 2 * self.limits.height:
            self._tell_others(sender, replace(message, hops=message.hops + 1))

    def _is_shortest_copy(self, sender: Vertex, message: Search | Alarm) -> bool:
        """Whether this copy took fewer hops than all earlier ones. Queues can delay the copy with the fewest hops."""
        if message.hops >= self._seen.get(message.request, (math.inf,))[0]:
            return False
        self._seen[message.request] = message.hops, sender
        return True

    def _tell_others(self, sender: Vertex, message: LayerMessage) -> None:
        for neighbour in self._neighbours:
            if neighbour != sender:
                self._outbox.put(neighbour, message)
