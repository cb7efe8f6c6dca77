"""Waits until the engines have published, and the store has stored, what has been sent."""

import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from pathwatch.errors import PathwatchError
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.problems import read_problems
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.progress import FollowProgress, Progress
from pathwatch.stream.store.cursors import Cursors, store_lag, store_problem

if TYPE_CHECKING:
    from pathwatch.storage.database import Database


class Waiter:
    """Waits for the messages that are in the updates topic now.

    Raises if a failure blocks them, or after `timeout_s`.
    """

    def __init__(self, broker: Broker, timeout_s: float | None, note: Callable[[str], None] | None = None) -> None:
        self._broker = broker
        self._timeout_s = timeout_s
        self._began = time.monotonic()
        self._note = note
        self._noted: set[str] = set()
        self._look_at_s = 3.0  # when to look next for what holds things up

    def in_force(self, graphs: Mapping[str, GraphConfig]) -> None:
        """Wait until a worker has made the topics, and has put these graphs in force."""
        while True:
            served = read_plan(self._broker).served() if self._broker.describe("updates") else {}
            if all(name in served and served[name].effective() == it.effective() for name, it in graphs.items()):
                return
            self._pause("engine", "no worker has put this file's graphs in force")

    def published(self, graphs: set[str] | None) -> list[Progress]:
        """Wait for the engines. Raises if one of `graphs` has failed; None means any graph."""
        partitions = self._broker.partitions("updates")
        plan = read_plan(self._broker).number
        reached: dict[int, Progress] = {}
        # A record may be forwarded twice: to its graph's home partition, and from there to the other shards.
        for _ in range(1 if len(partitions) == 1 else 3):
            for partition, end in [(at, self._broker.end("updates", at)) for at in partitions]:
                while not self._has_read(reached.get(partition), plan, end, graphs):
                    if partition in reached:
                        self._pause("engine")
                    reached[partition] = progress_of(self._broker, partition)
        return list(reached.values())

    @staticmethod
    def _has_read(progress: Progress | None, plan: int, end: int, graphs: set[str] | None) -> bool:
        if progress is None or progress.plan < plan:
            return False
        if progress.failure:
            raise PathwatchError(progress.failure)
        states = {name: state for name, state in progress.graphs.items() if graphs is None or name in graphs}
        for name, state in states.items():
            if state.failure:
                raise PathwatchError(f"graph {name} has stopped: {state.failure}")
        return progress.next_offset >= end and all(state.stalled_at is None for state in states.values())

    def stored(self, progress: list[Progress], graphs: set[str] | None, read_cursors: Callable[[], Cursors]) -> None:
        shards = [
            (name, state) for at in progress for name, state in at.graphs.items() if graphs is None or name in graphs
        ]
        while True:
            cursors = read_cursors()
            for name, state in shards:
                if problem := store_problem(name, state, cursors):
                    raise PathwatchError(problem)
            behind = {name: state.epoch for name, state in shards if store_lag(name, state, cursors)}
            if not behind:
                return
            if time.monotonic() - self._began > self._look_at_s:
                epochs = read_plan(self._broker).epochs()
                for name in (name for name, epoch in behind.items() if epoch not in epochs):
                    raise PathwatchError(f"graph {name} has been retired")
            self._pause("store")

    def running(self, role: str) -> None:
        while not self._broker.members(role):
            self._pause(role)

    def followed(self, database: "Database") -> None:
        """Wait until the writes that Neo4j has now have become updates, for each graph that follows it."""
        from pathwatch.storage.trigger import Trigger

        now = database.now()
        for name, at in read_plan(self._broker).graphs.items():
            if not (at.served and at.config.is_followed):
                continue
            trigger = Trigger(database, self._broker.config.prefix, name)
            while True:
                if not trigger.outbox.has_entry_until(now):  # first, as an entry may make a new import due
                    period, state = trigger.period(), progress_of(self._broker, at.homes[0]).graphs.get(name)
                    following = (state and state.following) or FollowProgress()
                    if (state and state.failure) or (following.imported_in == period and following.is_for(at.config)):
                        break
                self._pause("engine")

    def rechecked(self, database: "Database", graphs: set[str]) -> None:
        """Wait until the store has checked the nodes that it has been asked to."""
        from pathwatch.storage import rechecks

        now = database.now()
        while any(graph in graphs for graph, _ in rechecks.waiting(database, now)):
            self._pause("store")

    def _pause(self, role: str, cause: str | None = None) -> None:
        waited_s = time.monotonic() - self._began
        if self._timeout_s is not None and waited_s > self._timeout_s:
            running = "is not running" if self._is_absent(role) else "is still behind"
            causes = "".join(f"; {problem}" for problem in filter(None, [cause, *self._problems(role)]))
            raise PathwatchError(
                f"the {role} {running} after {self._timeout_s:g} s; the updates are safe in Kafka{causes}"
            )
        if waited_s > self._look_at_s:
            self._look_at_s = waited_s + 2
            causes_now = [f"{problem}; still waiting" for problem in self._problems(role)]
            if waited_s > 5 and self._is_absent(role):
                causes_now.append(f"no {role} is running; waiting for `pathwatch worker`")
            elif waited_s > 5 and cause:
                causes_now.append(f"{cause}; still waiting")
            for text in causes_now:
                if self._note and text not in self._noted:
                    self._noted.add(text)
                    self._note(text)
        time.sleep(min(0.01 + waited_s / 20, 0.25))

    def _is_absent(self, role: str) -> bool:
        """Only for a message. A sender may have no right to ask, and can wait all the same."""
        try:
            with self._broker.translate_errors():
                return not self._broker.members(role)
        except PathwatchError:
            return False

    def _problems(self, role: str) -> list[str]:
        return [problem.text for problems in read_problems(self._broker, role).values() for problem in problems]
