"""Routing tables after one link changes: Figures 1 and 4 to 6 of Cicerone, Di Stefano, Frigioni and Nanni.

Links may reorder messages. The network must be at rest before the next change. Weights are positive whole numbers,
because the protocol tests sums for equality. The paper's source s is the `target` of a route here, and the routes to
all targets are repaired at once. `docs/protocols.md` lists where this module corrects the printed figures.
"""

import enum
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from pathwatch.engines.protocols.distance_vector import NO_ROUTE, Route
from pathwatch.engines.protocols.router import Letter, Link, Message, Router, Vertex


@dataclass(slots=True)
class TargetMessage(Message):
    target: Vertex


@dataclass(slots=True)
class Decrease(TargetMessage):
    distance: float
    end: Vertex  # y: the end of the link that is farther from the target


class StartColouring(TargetMessage): ...


class EndColouring(TargetMessage): ...


class Ask(TargetMessage): ...


@dataclass(slots=True)
class Answer(TargetMessage):
    route: Route
    red: bool
    pink: bool


@dataclass(slots=True)
class StartBoundarization(TargetMessage):
    increase: int | None  # None if the link is down


@dataclass(slots=True)
class BoundaryMessage(TargetMessage):
    boundary: dict[Vertex, float]  # B_s: per boundary vertex, its distance via its best neighbour that is not red

    @property
    def units(self) -> int:
        return max(1, len(self.boundary))


class EndBoundarization(BoundaryMessage): ...


class StartRecomputing(BoundaryMessage): ...


class Stage(enum.Enum):
    ASKING = enum.auto()  # asking the neighbours for alternative parents
    PINK = enum.auto()
    RED = enum.auto()
    SURVEYING = enum.auto()  # red, and asking for its best neighbour and its children
    GATHERING = enum.auto()  # red, and collecting its children's boundaries


@dataclass
class Repair:
    """A vertex's state for one target while its route is under repair. A vertex without one is white."""

    caller: Vertex  # the neighbour that waits for our EndColouring
    is_origin: bool  # whether this vertex is y, the end of the changed link at which the repair starts
    increase: int | None  # None if the link is down
    stage: Stage = Stage.ASKING
    awaited: set[Vertex] = field(default_factory=set)
    alternatives: dict[Vertex, bool] = field(default_factory=dict)  # AP_s; False for a neighbour known to be red
    best: Route = NO_ROUTE  # via BNR_s, the best neighbour that is not red
    pink_children: list[Vertex] = field(default_factory=list)
    red_children: list[Vertex] = field(default_factory=list)
    boundary: dict[Vertex, float] = field(default_factory=dict)

    def increased(self, distance: float) -> float:
        """The old route's length now. Infinity is not added, as `distance` may be too large for a float."""
        return math.inf if self.increase is None else distance + self.increase

    @property
    def size(self) -> int:
        parts = self.awaited, self.alternatives, self.pink_children, self.red_children, self.boundary
        return 1 + sum(map(len, parts))


class RoutesRouter(Router):
    """`table` must be right for the router's first links. A router without a table must start with no links."""

    def __init__(self, vertex: Vertex, table: dict[Vertex, Route] | None = None) -> None:
        self.vertex = vertex
        self.table = table or {vertex: Route(0, None)}
        self.repairs: dict[Vertex, Repair] = {}
        self.rerouted: set[Vertex] = set()  # the targets whose routes have changed, for whoever watches and empties it
        self._weights: dict[Vertex, int] = {}
        self._repairs_size = 0
        self._sent: list[Letter] = []

    @property
    def size(self) -> int:
        return len(self.table) + len(self._weights) + self._repairs_size

    @property
    def degree(self) -> int:
        return len(self._weights)

    @property
    def neighbours(self) -> Collection[Vertex]:
        return self._weights.keys()

    def handle(self, events: Sequence[Letter], now: float) -> list[Letter]:
        self._sent = []
        for sender, message in events:
            if isinstance(message, Link):
                self._link_changed(sender, message.weight)
                self._repairs_size = sum(repair.size for repair in self.repairs.values())
            elif isinstance(message, TargetMessage):
                self._repairs_size -= self._size_of(message.target)
                self._receive(sender, message)
                self._repairs_size += self._size_of(message.target)
        return self._sent

    def _size_of(self, target: Vertex) -> int:
        return self.repairs[target].size if target in self.repairs else 0

    def _link_changed(self, neighbour: Vertex, weight: int | None) -> None:
        before = self._weights.pop(neighbour, None)
        if weight is not None:
            self._weights[neighbour] = weight
        if weight is None or (before is not None and weight > before):
            for target in [target for target, route in self.table.items() if route.via == neighbour]:
                self._ask_for_parents(
                    target, Repair(neighbour, True, None if weight is None else weight - (before or 0))
                )
        elif weight < self.table.get(neighbour, NO_ROUTE).distance:
            self._sent += [(neighbour, Decrease(to, route.distance, neighbour)) for to, route in self.table.items()]

    def _receive(self, sender: Vertex, message: TargetMessage) -> None:
        target = message.target
        match message:
            case Decrease():
                self._decrease(sender, message)
            case Ask():
                stage = self.repairs[target].stage if target in self.repairs else None
                red = stage not in (None, Stage.ASKING, Stage.PINK)
                self._sent.append((sender, Answer(target, self.table[target], red, stage is Stage.PINK)))
            case StartColouring():
                self._start_colouring(sender, target)
            case StartBoundarization():
                self.repairs[target].increase = message.increase
                self._start_boundarization(target, self.repairs[target])
            case StartRecomputing():
                self._recompute(target, message.boundary)
            case _:
                self._collect_reply(sender, message, self.repairs[target])

    def _decrease(self, sender: Vertex, message: Decrease) -> None:
        """Figure 1."""
        distance = message.distance + self._weights[sender]
        from_next_hop = message.end == self.vertex or self.table.get(message.end, NO_ROUTE).via == sender
        if from_next_hop and distance < self.table.get(message.target, NO_ROUTE).distance:
            self.table[message.target] = Route(distance, sender)
            self.rerouted.add(message.target)
            onward = Decrease(message.target, distance, message.end)
            self._sent += [(neighbour, onward) for neighbour in self._weights if neighbour != sender]

    def _poll(self, repair: Repair, stage: Stage, neighbours: list[Vertex], message: TargetMessage) -> None:
        """Send to the neighbours, and go on once all have answered."""
        repair.stage, repair.awaited = stage, set(neighbours)
        self._sent += [(neighbour, message) for neighbour in neighbours]
        if not neighbours:
            self._finish_stage(message.target, repair)

    def _neighbours_except(self, neighbour: Vertex) -> list[Vertex]:
        return [other for other in self._weights if other != neighbour]

    def _collect_reply(self, sender: Vertex, message: TargetMessage, repair: Repair) -> None:
        if isinstance(message, EndBoundarization):
            repair.boundary |= message.boundary
        elif isinstance(message, Answer):
            offer = Route(message.route.distance + self._weights[sender], sender)
            if repair.stage is Stage.ASKING:
                if not message.red and offer.distance == self.table[message.target].distance:
                    repair.alternatives.setdefault(sender, True)
            elif message.route.via == self.vertex and message.red:
                repair.red_children.append(sender)
            elif not message.red:
                repair.best = offer if offer.distance < repair.best.distance else repair.best
                repair.pink_children += [sender] * (message.pink and message.route.via == self.vertex)
        repair.awaited.remove(sender)
        if not repair.awaited:
            self._finish_stage(message.target, repair)

    def _finish_stage(self, target: Vertex, repair: Repair) -> None:
        match repair.stage:
            case Stage.ASKING:
                self._choose_colour(target, repair)
            case Stage.RED:
                self._end_colouring(target, repair)
            case Stage.SURVEYING:
                self._gather(target, repair)
            case Stage.GATHERING if repair.is_origin:
                self._recompute(target, repair.boundary)
            case Stage.GATHERING:
                self._sent.append((self.table[target].via, EndBoundarization(target, repair.boundary)))
                repair.boundary = {}

    def _start_colouring(self, sender: Vertex, target: Vertex) -> None:
        """Figure 4. The sender is red."""
        repair = self.repairs.get(target)
        if repair is None and self.table[target].via == sender:
            return self._ask_for_parents(target, Repair(sender, False, 0))
        if repair and repair.stage in (Stage.ASKING, Stage.PINK):
            repair.alternatives[sender] = False  # also overrules an earlier Answer that this message has overtaken
            if repair.stage is Stage.PINK:
                repair.caller = sender
                return self._choose_colour(target, repair)
        return self._sent.append((sender, EndColouring(target)))

    def _ask_for_parents(self, target: Vertex, repair: Repair) -> None:
        self.repairs[target] = repair
        self._poll(repair, Stage.ASKING, self._neighbours_except(repair.caller), Ask(target))

    def _choose_colour(self, target: Vertex, repair: Repair) -> None:
        if any(repair.alternatives.values()):
            repair.stage = Stage.PINK
            self._end_colouring(target, repair)
        else:
            repair.alternatives = {}
            self._poll(repair, Stage.RED, self._neighbours_except(repair.caller), StartColouring(target))

    def _end_colouring(self, target: Vertex, repair: Repair) -> None:
        if repair.is_origin:
            self._start_boundarization(target, repair)
        else:
            self._sent.append((repair.caller, EndColouring(target)))

    def _start_boundarization(self, target: Vertex, repair: Repair) -> None:
        """Figure 5."""
        route = self.table[target]
        if repair.stage is Stage.PINK:
            via = next(neighbour for neighbour, usable in repair.alternatives.items() if usable)
            self.table[target] = Route(route.distance, via)
            self.rerouted.add(target)
            del self.repairs[target]
        else:
            repair.best = Route(repair.increased(route.distance), None)
            self._poll(repair, Stage.SURVEYING, self._neighbours_except(route.via), Ask(target))

    def _gather(self, target: Vertex, repair: Repair) -> None:
        if repair.best.via is not None:
            repair.boundary[self.vertex] = repair.best.distance
        start = StartBoundarization(target, repair.increase)
        self._sent += [(child, start) for child in repair.pink_children]
        self._poll(repair, Stage.GATHERING, repair.red_children, start)

    def _recompute(self, target: Vertex, boundary: dict[Vertex, float]) -> None:
        """Figure 6. No shortest path between two red vertices uses the link, so their routes to each other hold."""
        repair, old = self.repairs.pop(target), self.table.pop(target)
        self.rerouted.add(target)
        self._sent += [(child, StartRecomputing(target, boundary)) for child in repair.red_children]
        best = Route(repair.increased(old.distance), old.via)
        for vertex, to_target in boundary.items():
            distance, via = self.table[vertex]
            if distance + to_target < best.distance:
                best = Route(distance + to_target, repair.best.via if vertex == self.vertex else via)
        if best.distance != math.inf:
            self.table[target] = best
