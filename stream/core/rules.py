"""One alert rule: which rows of its view begin to fire, and which clear.

A *level* (`unreachable`, `above`, `below`) fires when it comes to hold for a row, and clears when it ends.
A *jump* (`changed_by`, `changed_by_share`, `route_changed`) fires at each commit in which the row makes one,
and clears with the first commit in which it makes none.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from pathwatch.engines.core.changes import TableChanges
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import AlertConfig

Key: TypeAlias = str | tuple[str, str]  # a tree's vertex, or a pair
Move: TypeAlias = tuple[Key, float | None, float | None]  # with the old distance and the new

LEVELS = ("unreachable", "above", "below")


class Verdict(NamedTuple):
    key: Key
    fires: bool
    old: float | None = None
    new: float | None = None
    path: list[str] | None = None


class Rule:
    def __init__(self, config: AlertConfig, firing: dict[Key, None]) -> None:
        self.config = config
        self.firing = firing
        (self._condition,) = config.conditions
        self._limit: float = getattr(config, self._condition)
        self._listed: dict[Key, None] = dict.fromkeys([*(config.vertices or ()), *(config.pairs or ())])
        self._routes: dict[Key, int | None] = {}  # for `route_changed`, a hash of each watched row's path

    def start(self, view: Table, differences: TableChanges, is_new: bool) -> Iterator[Verdict]:
        """Catch up with a view that was built afresh. What a restart changes is no jump."""
        for key in [key for key in self.firing if not self._watches(view, key)]:
            del self.firing[key]
            yield Verdict(key, fires=False)
        if self._condition == "route_changed":
            self._routes = {key: _hashed_path(view, key) for key, _, _ in self._rows(view)}
        if self._condition not in LEVELS:
            return
        yield from self._cross(view, (move for move in self._moves(differences) if view.keeps(move[0])))
        yield from self._cross(view, [_at_rest(view, key) for key in self.firing])
        if is_new:
            yield from self._cross(view, self._rows(view))
            if view.graph.edge_count:  # else the graph is about to be loaded, and they are not cut off
                yield from self._cross(view, (_at_rest(view, key) for key in self._listed if view.keeps(key)))

    def follow(self, view: Table, changes: TableChanges) -> Iterator[Verdict]:
        if self._condition in LEVELS:
            yield from self._cross(view, self._moves(changes))
            return
        moves = self._moves(changes)
        jumps = list(self._rerouted(view, moves) if self._condition == "route_changed" else filter(self._leaps, moves))
        before, self.firing = self.firing, dict.fromkeys(key for key, _, _ in jumps)
        yield from (_verdict(view, move, True) for move in jumps)
        if settled := {key: _at_rest(view, key) for key in before if key not in self.firing}:
            settled |= {move[0]: move for move in self._moves(changes) if move[0] in settled}
            yield from (_verdict(view, move, False) for move in settled.values())

    def follow_between_commits(self, view: Table) -> Iterator[Verdict]:
        """A shard other than 0 makes no commit for an edge alone, though that may change a path."""
        for move in self._rerouted(view, ()) if self._condition == "route_changed" else ():
            self.firing[move[0]] = None
            yield _verdict(view, move, True)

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
        """The watched rows that are there, at rest."""
        if self._listed:
            moves = (_at_rest(view, key) for key in self._listed if view.keeps(key))
            return (move for move in moves if move[2] is not None)
        return ((key, new, new) for key, _, new in self._moves(view.snapshot()))

    def _cross(self, view: Table, moves: Iterable[Move]) -> Iterator[Verdict]:
        firing, limit, condition = self.firing, self._limit, self._condition
        for move in moves:
            key, _, new = move
            if new is None:
                holds = condition != "below"
            else:
                holds = new > limit if condition == "above" else condition == "below" and new < limit
            if holds != (key in firing):
                if holds:
                    firing[key] = None
                else:
                    del firing[key]
                yield _verdict(view, move, holds)

    def _leaps(self, move: Move) -> bool:
        """A new row is no jump, and one that is cut off always is."""
        _, old, new = move
        if old is None or new is None:
            return old is not None
        return abs(new - old) > self._limit * (old if self._condition == "changed_by_share" else 1)

    def _rerouted(self, view: Table, moves: Iterable[Move]) -> Iterator[Move]:
        """A route can change while its row does not: farther along, for one that is equally long."""
        changed = {move[0]: move for move in moves}
        waiting = [key for key in self._listed if view.keeps(key)] if self._listed else list(changed)
        seen = set(waiting)
        for key in waiting:
            was, now = self._routes.pop(key, None), _hashed_path(view, key)
            if now is not None:
                self._routes[key] = now
            if was not in (None, now):
                yield changed.get(key) or _at_rest(view, key)
                for other in () if self._listed else _beside(view, key):
                    if other in self._routes and other not in seen:
                        waiting.append(other)
                        seen.add(other)


def _verdict(view: Table, move: Move, fires: bool) -> Verdict:
    key, old, new = move
    return Verdict(key, fires, old, new, view.answer(key)[1])


def _at_rest(view: Table, key: Key) -> Move:
    distance = view.distance(key)
    return (key, None, None) if distance == math.inf else (key, distance, distance)


def _hashed_path(view: Table, key: Key) -> int | None:
    path = view.answer(key)[1]
    return None if path is None else hash(tuple(path))


def _beside(view: Table, key: Key) -> list[Key]:
    """The rows whose route may go on as this one's."""
    graph = view.graph
    if isinstance(key, str):
        return view.neighbours(key, graph.edge_count)
    return [(source, key[1]) for source in view.neighbours(key[0], graph.edge_count)]
