"""One alert rule: which rows of its view begin to fire, and which clear.

A *level* condition (`unreachable`, `above`, `below`) fires when it becomes true for a row, and clears when it becomes
false. A *jump* condition (`changed_by`, `changed_by_share`, `route_changed`) fires at each commit that changes the
row in that way, and clears at the first commit that does not.

With `for` or `keep_firing_for`, a row whose level has changed gets a timer. It fires or clears with the first batch
at or after the deadline, unless its level has changed back by then.
"""

import copy
import math
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from pathwatch.engines.core.changes import TableChanges
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import LEVELS, AlertConfig
from pathwatch.stream.shard.alerting.timers import Key, Timers

Move: TypeAlias = tuple[Key, float | None, float | None]  # a row's key, its old distance and its new distance


class AlertEvent(NamedTuple):
    key: Key
    fires: bool
    old: float | None = None
    new: float | None = None
    path: list[str] | None = None


class Rule:
    def __init__(self, config: AlertConfig, earlier: "Rule | None" = None) -> None:
        """It goes on with the rows that fire or wait under an `earlier` version of itself."""
        self.config = config
        self.firing: dict[Key, None] = earlier.firing if earlier else {}
        self.timers: Timers = earlier.timers if earlier else Timers()
        self.now: float | None = None
        self.has_missed_timer = False  # True once a level has changed back with the first batch after the deadline
        self._finds_paths = True
        self._delays = config.delays  # by whether the row fires
        (self._condition,) = config.conditions
        self._limit: float = getattr(config, self._condition)
        self._listed: dict[Key, None] = dict.fromkeys([*(config.vertices or ()), *(config.pairs or ())])
        self._routes: dict[Key, int | None] = {}  # for `route_changed`, a hash of each watched row's path
        self._fewest = 0  # firing rows since `drop_departed` last looked

    def start(self, view: Table, differences: TableChanges, is_new: bool) -> Iterator[AlertEvent]:
        """Catch up with a rebuilt view. Differences that a restart causes do not count as jumps."""
        yield from self.stop_watching([key for key in (*self.firing, *self.timers) if not self._watches(view, key)])
        for key in self.timers:
            self.timers.schedule(key, self._delays[key in self.firing])
        if self._condition == "route_changed":
            self._routes = {key: _hashed_path(view, key) for key, _, _ in self._rows(view)}
        if self._condition not in LEVELS:
            return
        yield from self._check_level(view, (move for move in self._moves(differences) if view.keeps(move[0])))
        yield from self._check_level(view, [_unchanged(view, key) for key in (*self.firing, *self.timers)])
        if is_new:
            yield from self._check_level(view, self._rows(view))
            # An empty graph is about to be loaded, so its listed rows are not really unreachable.
            if view.graph.edge_count:
                yield from self._check_level(view, (_unchanged(view, key) for key in self._listed if view.keeps(key)))

    def stop_watching(self, keys: Iterable[Key]) -> Iterator[AlertEvent]:
        for key in keys:
            self._routes.pop(key, None)
            self.timers.cancel(key)
            if key in self.firing:
                del self.firing[key]
                yield AlertEvent(key, fires=False)

    def follow(self, view: Table, changes: TableChanges, withdrawn: Collection[Key]) -> Iterator[AlertEvent]:
        moves = self._moves(changes)
        if withdrawn:
            moves = (move for move in moves if move[0] not in withdrawn)
        if self._condition in LEVELS:
            yield from self._check_level(view, moves)
            return
        jumps = list(
            self._rerouted(view, moves) if self._condition == "route_changed" else filter(self._is_jump, moves)
        )
        before, self.firing = self.firing, dict.fromkeys(key for key, _, _ in jumps)
        yield from (self._event(view, move, True) for move in jumps)
        if cleared := {key: _unchanged(view, key) for key in before if key not in self.firing}:
            cleared |= {move[0]: move for move in self._moves(changes) if move[0] in cleared}
            yield from (self._event(view, move, False) for move in cleared.values())

    def preview(self, view: Table, changes: TableChanges, withdrawn: Collection[Key]) -> Iterator[AlertEvent]:
        """What a commit with these changes would do if it lasted, without paths. The rule stays as it is."""
        if self._condition in LEVELS:
            yield from (AlertEvent(key, fires=False) for key in withdrawn if self._held(key))
            for key, old, new in self._moves(changes):
                if (holds := self._holds(new)) != self._held(key) and key not in withdrawn:
                    yield AlertEvent(key, holds, old, new)
            return
        trial = copy.copy(self)
        firing = self.firing.copy() if withdrawn else self.firing  # `follow` replaces it
        vars(trial).update(firing=firing, timers=Timers(), _routes=ChainMap({}, self._routes), _finds_paths=False)
        yield from trial.stop_watching(withdrawn)
        yield from trial.follow(view, changes, withdrawn)

    def set_time(self, now: float | None, is_other_clock: bool = False) -> None:
        """Timers start anew on another clock, whose times cannot be compared with theirs."""
        self.now = now
        for key in list(self.timers) if is_other_clock else () if now is None else self.timers.unstarted():
            self.timers.cancel(key)
            self.timers.set(key, now, self._delays[key in self.firing])

    def follow_timers(self, view: Table, changes: TableChanges) -> Iterator[AlertEvent]:
        """After `follow`: fire or clear the rows that have waited long enough."""
        if self.now is None or not (due := {key: _unchanged(view, key) for key in self.timers.take_due(self.now)}):
            return
        due |= {move[0]: move for move in self._moves(changes) if move[0] in due}
        yield from (self._flip(view, move) for move in due.values())

    def has_due_alert(self, view: Table, withdrawn: Collection[Key], edges_changed: bool) -> bool:
        """Whether `stop_watching`, `follow` or `follow_timers` would give one, although no row has changed.

        A shard other than 0 publishes no edges, and a changed edge may change a path but no row.
        """
        if any(key in self.firing for key in withdrawn):
            return True
        if self.now is not None and self.timers.next_deadline() <= self.now:
            return True
        routed = (key for key in self._listed if edges_changed and key in self._routes and view.keeps(key))
        return any(self._routes[key] != _hashed_path(view, key) for key in routed)

    def drop_departed(self, graph: Graph, most: int) -> Iterator[AlertEvent]:
        """Of the firing rows whose vertex has left the graph, stop watching all but the latest `most`.

        It looks only once the firing rows have grown by a tenth, so the cost per row is constant.
        """
        self._fewest = min(self._fewest, len(self.firing))
        if self._listed or len(self.firing) <= max(most, 1.1 * self._fewest):
            return
        departed = [key for key in self.firing if not all(end in graph for end in _ends(key))]
        yield from self.stop_watching(departed[:-most])
        self._fewest = len(self.firing)

    def _watches(self, view: Table, key: Key) -> bool:
        fits = isinstance(key, str) == view.shape.is_by_vertex
        return fits and key in (self._listed or [key]) and view.keeps(key)

    def _moves(self, changes: TableChanges) -> Iterator[Move]:
        listed, key_of = self._listed, changes.shape.key_of
        for row in changes:
            key = key_of(row)
            if not listed or key in listed:
                yield key, row.old, row.new

    def _rows(self, view: Table) -> Iterator[Move]:
        """The watched rows that exist, each with its current distance as both old and new."""
        if self._listed:
            moves = (_unchanged(view, key) for key in self._listed if view.keeps(key))
            return (move for move in moves if move[2] is not None)
        return ((key, new, new) for key, _, new in self._moves(view.snapshot()))

    def _holds(self, distance: float | None) -> bool:
        if distance is None:
            return self._condition != "below"
        return (
            distance > self._limit
            if self._condition == "above"
            else self._condition == "below" and distance < self._limit
        )

    def _held(self, key: Key) -> bool:
        """Whether the level held at the last commit. A row that waits is on its way to the other state."""
        return (key in self.firing) != (key in self.timers)

    def _check_level(self, view: Table, moves: Iterable[Move]) -> Iterator[AlertEvent]:
        firing = self.firing
        has_timers = bool(self.timers)  # no key comes twice
        for move in moves:
            key, holds = move[0], self._holds(move[2])
            if holds == (key in firing):
                if has_timers:
                    self.has_missed_timer |= self.timers.is_due(key, self.now)
                    self.timers.cancel(key)
            elif delay := self._delays[not holds]:
                self.timers.set(key, self.now, delay)
            else:
                yield self._flip(view, move)

    def _flip(self, view: Table, move: Move) -> AlertEvent:
        self.timers.cancel(key := move[0])
        if fires := key not in self.firing:
            self.firing[key] = None
        else:
            del self.firing[key]
        return self._event(view, move, fires)

    def _event(self, view: Table, move: Move, fires: bool) -> AlertEvent:
        key, old, new = move
        return AlertEvent(key, fires, old, new, view.answer(key)[1] if self._finds_paths else None)

    def _is_jump(self, move: Move) -> bool:
        """A new row never counts as a jump. A row that becomes unreachable always does."""
        _, old, new = move
        if old is None or new is None:
            return old is not None
        return abs(new - old) > self._limit * (old if self._condition == "changed_by_share" else 1)

    def _rerouted(self, view: Table, moves: Iterable[Move]) -> Iterator[Move]:
        """The rows whose path has changed.

        A path can change while its row does not, if a later part of it is replaced by one of equal length.
        """
        changed = {move[0]: move for move in moves}
        waiting = [key for key in self._listed if view.keeps(key)] if self._listed else list(changed)
        seen = set(waiting)
        for key in waiting:
            was, now = self._routes.get(key), _hashed_path(view, key)
            if now is None:
                self._routes.pop(key, None)
            else:
                self._routes[key] = now
            if was not in (None, now):
                yield changed.get(key) or _unchanged(view, key)
                for other in () if self._listed else _neighbouring_rows(view, key):
                    if other in self._routes and other not in seen:
                        waiting.append(other)
                        seen.add(other)


def _ends(key: Key) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key


def _unchanged(view: Table, key: Key) -> Move:
    distance = view.distance(key)
    return (key, None, None) if distance == math.inf else (key, distance, distance)


def _hashed_path(view: Table, key: Key) -> int | None:
    path = view.answer(key)[1]
    return None if path is None else hash(tuple(path))


def _neighbouring_rows(view: Table, key: Key) -> list[Key]:
    """The rows whose path may continue along this row's path."""
    graph = view.graph
    if isinstance(key, str):
        return view.neighbours(key, graph.edge_count)
    return [(source, key[1]) for source in view.neighbours(key[0], graph.edge_count)]
