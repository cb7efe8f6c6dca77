"""What a graph's batches have changed lately, so that an open page gets the whole graph only once.

A batch costs one append. The changes become arrays only when a page asks, and a graph that no page has asked about for
a while is no longer observed.
"""

import secrets
import time
from collections import deque
from typing import Any, NamedTuple

from pathwatch.engines.core.changes import TableChanges
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.web.steps import Step, StepMaker

KEPT_S = 30
MAX_PENDING_ROWS = 1_000_000
MAX_KEPT_ROWS = 5_000_000


class _Kept(NamedTuple):
    made_at: float
    step: Step


class RecentChanges:
    def __init__(self, live: LiveGraph, maker: StepMaker) -> None:
        self._live, self._maker = live, maker
        self._id, self._step_count = secrets.token_hex(4), 0
        self._pending: dict[str, list[TableChanges]] = {EDGES: []}  # for the edges, and the views that pages show
        self._pending_rows = 0
        self._names: list[Any] = []
        self._kept: deque[_Kept] = deque()
        self._asked_at = time.monotonic()

    @classmethod
    def of(cls, live: LiveGraph, maker: StepMaker) -> "RecentChanges":
        if not isinstance(live.observer, cls):
            live.observer = cls(live, maker)
        return live.observer

    def __call__(self, tables: dict[str, TableChanges]) -> None:
        if time.monotonic() - self._asked_at > KEPT_S:
            self._live.observer = None
            return
        self._names = tables[EDGES].names
        for name, pending in self._pending.items():
            if changes := tables.get(name):
                pending.append(changes)
                self._pending_rows += len(changes)
        if self._pending_rows > MAX_PENDING_ROWS:
            self._make_step()

    def since(self, position: str | None, view: str | None) -> tuple[list[Step] | None, str]:
        """The steps after `position`, or None if they are not known; and the position after them.

        From now on, the steps have the rows of `view` too.
        """
        self._asked_at = time.monotonic()
        self._make_step()
        self._pending.setdefault(view or EDGES, [])
        known, _, count = (position or "").partition(".")
        behind = self._step_count - int(count) if known == self._id and count.isdecimal() else -1
        steps = [it.step for it in self._kept][len(self._kept) - behind :] if 0 <= behind <= len(self._kept) else None
        return steps, f"{self._id}.{self._step_count}"

    def _make_step(self) -> None:
        now = time.monotonic()
        if self._pending_rows:
            step = self._maker.step({name: changes for name, changes in self._pending.items() if changes}, self._names)
            self._kept.append(_Kept(now, step))
            self._pending, self._pending_rows = {name: [] for name in self._pending}, 0
            self._step_count += 1
        while self._kept and (
            now - self._kept[0].made_at > KEPT_S or sum(it.step.row_count for it in self._kept) > MAX_KEPT_ROWS
        ):
            self._kept.popleft()
