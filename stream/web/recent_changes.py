"""What a graph's batches have changed lately, so that an open page gets the whole graph only once.

A batch costs one copy of its changes. They become a step only when a page asks, and a graph that no page
has asked about for a while is no longer observed.
"""

import secrets
import time
from collections import deque
from typing import Any, NamedTuple

from pathwatch.engines.core.changes import TableChanges
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.steps import Step, StepMaker

KEPT_S = 30
MAX_PENDING_BYTES = MAX_KEPT_BYTES = 64 * 2**20


class _Kept(NamedTuple):
    made_at: float
    step: Step


class RecentChanges:
    def __init__(self, live: Views, maker: StepMaker) -> None:
        self._live, self._maker = live, maker
        self._id, self._step_count = secrets.token_hex(4), 0
        self._trees = {name for name, view in live.views.items() if view.shape.is_by_vertex}
        # For the edges and the views that pages show. They are copies, as changes keep those of all views alive.
        self._pending = {EDGES: bytearray()}
        self._names: list[Any] = []
        self._kept: deque[_Kept] = deque()
        self._asked_at = time.monotonic()

    @classmethod
    def of(cls, live: Views, maker: StepMaker) -> "RecentChanges":
        if not isinstance(live.observer, cls):
            live.observer = cls(live, maker)
        return live.observer

    def __call__(self, tables: dict[str, TableChanges]) -> None:
        if time.monotonic() - self._asked_at > KEPT_S:
            self._live.observer = None
            return
        self._names = tables[EDGES].names
        for name in self._pending.keys() & tables:
            self._pending[name] += tables[name].raw()
        if sum(map(len, self._pending.values())) > MAX_PENDING_BYTES:
            self._make_step()

    def since(self, position: str | None, view: str | None) -> tuple[list[Step] | None, str]:
        """The steps after `position`, or None if they are not known; and the position after them.

        From now on, the steps have the rows of `view` too.
        """
        self._asked_at = time.monotonic()
        self._make_step()
        if view:
            self._pending.setdefault(view, bytearray())
        known, _, count = (position or "").partition(".")
        behind = self._step_count - int(count) if known == self._id and count.isdecimal() and len(count) < 18 else -1
        steps = [it.step for it in self._kept][len(self._kept) - behind :] if 0 <= behind <= len(self._kept) else None
        return steps, f"{self._id}.{self._step_count}"

    def _make_step(self) -> None:
        now, kept = time.monotonic(), self._kept
        if changed := {name: raw for name, raw in self._pending.items() if raw}:
            kept.append(_Kept(now, self._maker.step(changed, self._trees, self._names)))
            self._pending = {name: bytearray() for name in self._pending}
            self._step_count += 1
        while kept and (now - kept[0].made_at > KEPT_S or sum(it.step.size for it in kept) > MAX_KEPT_BYTES):
            kept.popleft()
