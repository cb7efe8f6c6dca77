"""Keeps track of what is waiting, as for Neo4j, so that a wait that lasts becomes a problem.

`Database` registers each of its calls here. Code that polls registers its whole loop.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

LONG_WAIT_S = 20


class Wait:
    def __init__(self, what: str) -> None:
        self.what = what
        self.is_logged = False
        self.renew()

    def renew(self, extra_s: float = 0) -> None:
        """Start counting again, as there has been progress. `extra_s` is for a next step that is known to be slow."""
        self.due_at = time.monotonic() + LONG_WAIT_S + extra_s


class Waits:
    """The waits of one part of pathwatch, from any number of threads."""

    def __init__(self, waiter: str) -> None:
        self._waiter = waiter
        self._open: list[Wait] = []

    @contextmanager
    def waiting_for(self, what: str) -> Iterator[Wait]:
        self._open.append(wait := Wait(what))
        try:
            yield wait
        finally:
            self._open.remove(wait)
            if wait.is_logged:
                log.info("%s is no longer waiting for %s", self._waiter, what.partition(";")[0])

    def problems(self) -> list[str]:
        """At most one: of the waits that last, the innermost, as it holds up those around it. Logs it if it is new."""
        now = time.monotonic()
        lasting = [wait for wait in self._open.copy() if wait.due_at < now]
        if not lasting:
            return []
        text = f"{self._waiter} has waited over {LONG_WAIT_S} s for {lasting[-1].what}"
        if not lasting[-1].is_logged:
            lasting[-1].is_logged = True
            log.warning("%s", text)
        return [text]

    @contextmanager
    def noted(self, note: Callable[[str], None]) -> Iterator[None]:
        """For a command, which has no status and no log: calls `note` with each new problem."""
        done = threading.Event()

        def watch() -> None:
            noted: set[str] = set()
            while not done.wait(1):
                for problem in set(self.problems()) - noted:
                    noted.add(problem)
                    note(problem)

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()
