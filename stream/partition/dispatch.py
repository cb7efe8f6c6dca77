"""Decides for each input record whether this partition applies it, forwards it to another partition, or rejects it.

A record goes first to the partition of its graph's shard 0, which fixes the order. That partition forwards it to
the other shards.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from pathwatch.engines.core.batch import Batch
from pathwatch.errors import BadInputError
from pathwatch.stream.records.forwarding import Origin, Place, forwarded, origin_of, rejection
from pathwatch.stream.records.messages import Incoming, Outgoing, sent_at
from pathwatch.stream.records.plan import Plan
from pathwatch.updates.messages import UpdateReader
from pathwatch.updates.rules import Timing


class NewerPlanError(Exception):
    """A record claims to have been forwarded under a plan that this worker has not read."""


@dataclass
class GraphMessages:
    """One graph's records, and the updates of each."""

    records: list[Incoming] = field(default_factory=list)
    updates: list[Batch] = field(default_factory=list)
    timings: list[tuple[int, Timing]] = field(default_factory=list)  # from which of them on each applies

    def runs(self, first_offset: int) -> Iterator[tuple[list[Incoming], list[Batch], Timing]]:
        """From this offset on, in runs that share their timing. As a rule there is one."""
        first = bisect.bisect_left(self.records, first_offset, key=lambda record: record.offset)
        stops = [*(start for start, _ in self.timings), len(self.records)][1:]
        for (start, timing), stop in zip(self.timings, stops, strict=True):
            if (start := max(start, first)) < stop:
                yield self.records[start:stop], self.updates[start:stop], timing


class Dispatcher:
    """A record that is read again after its graph had stopped is handled under the same plan as the first time.

    So methods take `earlier_plans`: for each such plan, the offset up to which it was in force, and its number.
    """

    def __init__(self, plans: list[Plan], topic: str, partition: int) -> None:
        self._plans = plans
        self._topic = topic
        self._partition = partition
        self._timings = [{name: it.timing for name, it in plan.served().items()} for plan in plans]
        self._readers: dict[int, UpdateReader] = {}

    def sort(
        self, records: list[Incoming], fresh_from: int, earlier_plans: list[tuple[int, int]], plans_are_current: bool
    ) -> tuple[dict[str, GraphMessages], list[Outgoing]]:
        """Return the messages for this partition's graphs, and the records to forward or reject.

        Records before the offset `fresh_from` have been read before, and are not forwarded or rejected again.
        """
        messages: dict[str, GraphMessages] = defaultdict(GraphMessages)
        for stop, number in earlier_plans:
            count = bisect.bisect_left(records, stop, key=lambda record: record.offset)
            self._sort_under(self._plans[number], records[:count], fresh_from, messages, plans_are_current)
            records = records[count:]
        return messages, self._sort_under(self._plans[-1], records, fresh_from, messages, plans_are_current)

    def _sort_under(
        self,
        plan: Plan,
        records: list[Incoming],
        fresh_from: int,
        messages: dict[str, GraphMessages],
        plans_are_current: bool,
    ) -> list[Outgoing]:
        outgoing, shards, read = [], plan.shards_at(self._partition), self._reader(plan.number).read
        for record in records:
            origin = origin_of(record) if record.headers else None
            if origin and origin.plan > self._plans[-1].number and not plans_are_current:
                raise NewerPlanError
            time = _first_sent_at(record, origin)
            try:
                if origin and self._has_retired(origin, plan):
                    if origin.shard:  # a copy of what shard 0 has applied
                        continue
                    raise BadInputError(f"graph {origin.graph} has been retired")
                if origin is None or shards.get(origin.graph) != origin.shard:
                    number = plan.number
                    shard, (graph, updates) = 0, read(record.value, None, time or math.inf)
                else:
                    # The other shards must apply what shard 0 applied, so they read under the plan that it used.
                    number = min(max(0, origin.plan), plan.number) if origin.shard else plan.number
                    shard = origin.shard
                    graph, updates = self._reader(number).read(record.value, origin.graph, time or math.inf)
            except BadInputError as error:
                if record.offset >= fresh_from:
                    outgoing.append(self.rejection(record, str(error)))
                continue
            if shards.get(graph) == shard:
                own, timing = messages[graph], self._timings[number][graph]
                if not own.timings or own.timings[-1][1] is not timing:
                    own.timings.append((len(own.records), timing))
                if timing.clock == "wall" and time:
                    updates.fill_times(time)
                own.records.append(record)
                own.updates.append(updates)
            elif record.offset >= fresh_from:
                outgoing.append(self.forwarded(record, graph, 0, []))
        return outgoing

    def _has_retired(self, origin: Origin, plan: Plan) -> bool:
        """Whether the record was forwarded to a graph that `plan` no longer has."""
        then = self._plans[origin.plan].graphs.get(origin.graph) if 0 <= origin.plan < plan.number else None
        return then is not None and then.epoch not in plan.epochs()

    def _reader(self, plan_number: int) -> UpdateReader:
        if plan_number not in self._readers:
            self._readers[plan_number] = UpdateReader(self._plans[plan_number].served())
        return self._readers[plan_number]

    def forwarded(self, record: Incoming, graph: str, shard: int, earlier_plans: list[tuple[int, int]]) -> Outgoing:
        plan = self._plans[next((number for stop, number in earlier_plans if record.offset < stop), -1)]
        return forwarded(
            self._first_place(record, plan), record.value or b"", plan, graph, shard, self.first_sent_at(record)
        )

    def rejection(self, record: Incoming, reason: str) -> Outgoing:
        return rejection(self._first_place(record, self._plans[-1]), record.value, reason, self._partition)

    def first_sent_at(self, record: Incoming) -> float | None:
        """The timestamp of the record as it was first produced."""
        return _first_sent_at(record, origin_of(record) if record.headers else None)

    def _first_place(self, record: Incoming, plan: Plan) -> Place:
        """Where the record was first produced. An origin header that names no shard of this partition is ignored."""
        origin = origin_of(record) if record.headers else None
        if origin and (
            plan.shards_at(self._partition).get(origin.graph) == origin.shard or self._has_retired(origin, plan)
        ):
            return Place(origin.topic, origin.partition, origin.offset)
        return Place(self._topic, self._partition, record.offset)


def _first_sent_at(record: Incoming, origin: Origin | None) -> float | None:
    return origin.sent_at if origin and origin.sent_at else sent_at(record)
