"""One alert rule: which rows of its view begin to fire, and which clear.

A *level* (`unreachable`, `above`, `below`) fires when it comes to hold for a row, and clears when it ends.
A *jump* (`changed_by`, `changed_by_share`, `route_changed`) fires at each commit in which the row makes one,
and clears when the row is back where it was before the first.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import msgspec

from pathwatch.engines._changes import Changes
from pathwatch.engines.view import View
from pathwatch.stream.config import AlertConfig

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
    def __init__(self, config: AlertConfig, firing: dict[Key, float]) -> None:
        self.config = config
        self.firing = firing  # for a jump, with the distance or the route's fingerprint from before it
        (self.condition,) = config.conditions
        self._limit: float = getattr(config, self.condition)
        self._listed: dict[Key, None] = dict.fromkeys([*(config.vertices or ()), *(config.pairs or ())])
        self._routes: dict[Key, float] = {}  # for `route_changed`, the fingerprint of each watched row's

    def start(self, view: View[Any], differences: Changes, is_new: bool) -> Iterator[Verdict]:
        """Catch up with a view that was built afresh. What a restart changes is no jump."""
        for key in [key for key in self.firing if not self._watches(view, key)]:
            del self.firing[key]
            yield Verdict(key, fires=False)
        if self.condition == "route_changed":
            self._routes = {key: _fingerprint(view, key) or 0 for key, _, _ in self._rows(view)}
        if self.condition in LEVELS:
            moves = self._moves(view, differences)
            yield from self._judge(view, (move for move in moves if view._keeps(move[0])))
        yield from self._judge(view, [_at_rest(view, key) for key in self.firing])
        if self.condition in LEVELS and is_new:
            yield from self._judge(view, self._rows(view))
            if view._graph.edge_count:  # else the graph is about to be loaded, and they are not cut off
                yield from self._judge(view, (_at_rest(view, key) for key in self._listed if view._keeps(key)))

    def follow(self, view: View[Any], changes: Changes) -> Iterator[Verdict]:
        moves = self._moves(view, changes)
        return self._follow_routes(view, moves) if self.condition == "route_changed" else self._judge(view, moves)

    def _watches(self, view: View[Any], key: Key) -> bool:
        fits = isinstance(key, str) == (view._shape == "tree")
        return fits and key in (self._listed or [key]) and view._keeps(key)

    def _moves(self, view: View[Any], changes: Changes) -> Iterator[Move]:
        listed, tree = self._listed, view._shape == "tree"
        for rows in changes._chunks(view, 10_000):
            for row in rows:
                key = row.vertex if tree else (row.source, row.target)
                if not listed or key in listed:
                    yield key, row.old, row.new

    def _rows(self, view: View[Any]) -> Iterator[Move]:
        """The watched rows that are there, at rest."""
        if self._listed:
            moves = (_at_rest(view, key) for key in self._listed if view._keeps(key))
            return (move for move in moves if move[2] is not None)
        return ((key, new, new) for key, _, new in self._moves(view, view._snapshot()))

    def _judge(self, view: View[Any], moves: Iterable[Move]) -> Iterator[Verdict]:
        for key, old, new in moves:
            if self.condition in LEVELS:
                fires = self._cross(key, new)
            elif self.condition == "route_changed":
                fires = self._jump(key, self._routes.get(key), self._routes.get(key))
            else:
                fires = self._jump(key, old, new)
            if fires is not None:
                yield Verdict(key, fires, old, new, view._answer(key)[1])

    def _follow_routes(self, view: View[Any], moves: Iterable[Move]) -> Iterator[Verdict]:
        """A route can change while its row does not: farther along, for one that is equally long."""
        olds = {key: old for key, old, _ in moves}
        waiting = [key for key in self._listed if view._keeps(key)] if self._listed else list(olds)
        seen = set(waiting)
        for key in waiting:
            was, now = self._routes.pop(key, None), _fingerprint(view, key)
            if now is not None:
                self._routes[key] = now
            if was == now:
                continue
            if (fires := self._jump(key, was, now)) is not None:
                _, _, new = _at_rest(view, key)
                yield Verdict(key, fires, olds.get(key, new), new, view._answer(key)[1])
            if not self._listed and was is not None:
                behind = [other for other in _beside(view, key) if other in self._routes and other not in seen]
                waiting += dict.fromkeys(behind)
                seen.update(behind)

    def _cross(self, key: Key, distance: float | None) -> bool | None:
        """True if the row fires, False if it clears, and None if there is nothing to say."""
        if distance is None:
            holds = self.condition != "below"
        elif self.condition == "above":
            holds = distance > self._limit
        else:
            holds = self.condition == "below" and distance < self._limit
        if holds == (key in self.firing):
            return None
        if holds:
            self.firing[key] = 0
        else:
            del self.firing[key]
        return holds

    def _jump(self, key: Key, was: float | None, now: float | None) -> bool | None:
        usual = self.firing.get(key)
        if usual is not None and not self._differ(usual, now):
            del self.firing[key]
            return False
        usual = was if usual is None else usual
        if usual is None or not self._differ(was, now):  # a new row is no jump
            return None
        self.firing[key] = usual
        return True

    def _differ(self, was: float | None, now: float | None) -> bool:
        if was is None or now is None or self.condition == "route_changed":
            return was != now
        return abs(now - was) > self._limit * (was if self.condition == "changed_by_share" else 1)


def _at_rest(view: Any, key: Key) -> Move:
    distance = view.distance(key) if isinstance(key, str) else view.distance(*key)
    return (key, None, None) if distance == math.inf else (key, distance, distance)


def _fingerprint(view: View[Any], key: Key) -> float | None:
    """Of the row's path, in 48 bits so that JSON carries it whole. It is stored, so it must not change."""
    if (path := view._answer(key)[1]) is None:
        return None
    return int.from_bytes(hashlib.blake2b(msgspec.json.encode(path), digest_size=6).digest())


def _beside(view: View[Any], key: Key) -> list[Key]:
    """The rows whose route may go on as this one's."""
    graph = view._graph
    if isinstance(key, str):
        return graph._neighbours(key, graph.edge_count)
    return [(source, key[1]) for source in graph._neighbours(key[0], graph.edge_count)]
