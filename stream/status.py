"""How far the engines and the store have come, and waiting for them."""

import time
from collections.abc import Callable
from typing import Any

from msgspec import Struct

from pathwatch.stream.broker import Broker
from pathwatch.stream.config import GraphConfig
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.plan import Plan, read_plan
from pathwatch.stream.progress import Progress, ShardProgress, SourceProgress, all_progress, read_progress

Cursors = dict[tuple[str, int], Any]  # the store's, by graph and shard


class ShardStatus(Struct, kw_only=True):
    graph: str
    shard: int
    partition: int
    vertices: int
    edges: int
    commit: int
    engine_lag: int  # input records that wait in its partition
    source_lag: int = 0  # records that wait in its source topics
    store_lag: int | None  # commits that Neo4j lacks; None if that is not known
    problems: list[str]


class Status(Struct, kw_only=True):
    graphs: list[ShardStatus] = []
    waiting: int = 0  # input records in all partitions
    rejected: int = 0
    engine_workers: int = 0
    store_workers: int = 0
    problems: list[str] = []


def read_status(broker: Broker, cursors: Cursors | None) -> Status:
    return status_of(broker, read_plan(broker), all_progress(broker), cursors)


def status_of(broker: Broker, plan: Plan, progress: list[Progress], cursors: Cursors | None) -> Status:
    ends = [broker.end("updates", partition) for partition in range(len(progress))]
    status = Status(
        waiting=sum(max(0, end - state.next_offset) for end, state in zip(ends, progress, strict=True)),
        rejected=sum(state.rejected for state in progress),
        engine_workers=broker.members("engine"),
        store_workers=broker.members("store"),
        problems=[state.failure for state in progress if state.failure],
    )
    for name, placement in plan.graphs.items():
        for shard, home in enumerate(placement.homes):
            state = progress[home].graphs.get(name) or ShardProgress(shard, placement.epoch)
            problems = [f"view {view} has failed: {reason}" for view, reason in state.failed_views.items()]
            problems += filter(None, [state.failure, _store_problem(name, state, cursors or {})])
            if not placement.served:
                problems.append("it is no longer configured, and takes no updates")
            source_lag = _source_lag(broker, placement.config, state, problems) if shard == 0 else 0
            read_to = progress[home].next_offset if state.stalled_at is None else state.stalled_at
            status.graphs.append(
                ShardStatus(
                    graph=name,
                    shard=shard,
                    partition=home,
                    vertices=state.vertices,
                    edges=state.edges,
                    commit=state.commit,
                    engine_lag=max(0, ends[home] - read_to),
                    source_lag=source_lag,
                    store_lag=None if cursors is None else _store_lag(name, state, cursors),
                    problems=problems,
                )
            )
    return status


def _source_lag(broker: Broker, config: GraphConfig, state: ShardProgress, problems: list[str]) -> int:
    lag = 0
    for source in config.sources:
        read, ends = state.sources.get(source.topic, SourceProgress()), broker.ends_of(source.topic)
        problems += filter(None, [read.failure, None if ends else f"its source topic {source.topic} is not there"])
        lag += sum(max(0, end - read.offsets.get(at, first)) for at, (first, end) in (ends or {}).items())
    return lag


def other_epoch(graph: str) -> str:
    return f"Neo4j holds graph {graph} from another log; `pathwatch rebuild-store` replaces it with this one"


def is_foreign(cursors: Cursors, graph: str, epoch: str) -> bool:
    """Whether any shard of the graph in Neo4j is from another log."""
    return any(cursor.graph == graph and cursor.epoch not in ("", epoch) for cursor in cursors.values())


def _store_problem(graph: str, state: ShardProgress, cursors: Cursors) -> str | None:
    return other_epoch(graph) if is_foreign(cursors, graph, state.epoch) else None


def _store_lag(graph: str, state: ShardProgress, cursors: Cursors) -> int:
    cursor = cursors.get((graph, state.shard))
    usable = cursor and cursor.epoch == state.epoch and cursor.position >= 0
    return max(0, state.commit - cursor.commit) if cursor and usable else state.commit


class Waiter:
    """Waits for what is in the updates topic now. Raises if that cannot happen, or `timeout_s` passes first."""

    def __init__(self, broker: Broker, timeout_s: float | None, note: Callable[[str], None] | None = None) -> None:
        self._broker = broker
        self._timeout_s = timeout_s
        self._began = time.monotonic()
        self._note = note

    def published(self, graphs: set[str] | None) -> list[Progress]:
        """`graphs` are those whose failure matters; None means all."""
        partitions = self._broker.partitions("updates")
        plan = read_plan(self._broker).number
        reached: dict[int, Progress] = {}
        # A record may be forwarded twice: to its graph's home, and from there to the other shards.
        for _ in range(1 if len(partitions) == 1 else 3):
            for partition, end in [(at, self._broker.end("updates", at)) for at in partitions]:
                while not self._has_read(reached.get(partition), plan, end, graphs):
                    if partition in reached:
                        self._pause("engine")
                    reached[partition] = read_progress(self._broker, partition)[0] or Progress()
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
                if problem := _store_problem(name, state, cursors):
                    raise PathwatchError(problem)
            if not any(_store_lag(name, state, cursors) for name, state in shards):
                return
            self._pause("store")

    def _pause(self, role: str) -> None:
        waited_s = time.monotonic() - self._began
        if self._timeout_s is not None and waited_s > self._timeout_s:
            running = "is still behind" if self._broker.members(role) else "is not running"
            raise PathwatchError(f"the {role} {running} after {self._timeout_s:g} s; the updates are safe in Kafka")
        if self._note and waited_s > 5 and not self._broker.members(role):
            self._note(f"no {role} is running; waiting for `pathwatch worker`")
            self._note = None
        time.sleep(min(0.01 + waited_s / 20, 0.25))
