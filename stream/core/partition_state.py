"""The graphs that are at home in one partition: from input records to what one transaction must write.

A graph that fails is set aside with the input offset that it had reached, and the others go on. The
next restore tries it again, and reads the input again from there for it alone.
"""

import bisect
import itertools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pathwatch.stream.core.dispatch import Batch, Intake, Outgoing
from pathwatch.stream.core.limits import within_limits
from pathwatch.stream.core.live_graph import LiveGraph, Output
from pathwatch.stream.core.planning import Plan
from pathwatch.stream.core.snapshots import encode_snapshot
from pathwatch.stream.errors import DataLostError, PathwatchError
from pathwatch.stream.formats.progress import Mark, Progress, ShardProgress
from pathwatch.stream.formats.records import Record
from pathwatch.stream.formats.updates import joined
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.log.recovery import recover

log = logging.getLogger(__name__)


class Home:
    def __init__(self, plan: Plan, partition: int, progress: Progress, intake_under: Callable[[int], Intake]) -> None:
        """`intake_under` takes the number of a plan."""
        self.plan = plan
        self.partition = partition
        self.progress = progress
        self.graphs: dict[str, LiveGraph] = {}
        self.changes_position = 0  # just after the last record in the changes partition
        self.state_position = 0  # of the last progress record
        self.unsnapshotted_bytes = 0.0
        self.unfinished: tuple[Mark, Iterator[Outgoing]] | None = None  # a snapshot that is being written
        self._intake_under = intake_under
        self._intake = intake_under(plan.number)

    def restore(self, broker: Broker, progress_offset: int, first_input: int) -> Iterable[Outgoing]:
        """Recover the graphs, and return the commits that bring their rows in line with the plan."""
        shards = self.plan.shards_at(self.partition)
        for name, shard in shards.items():
            self.progress.graphs.setdefault(name, ShardProgress(shard, self.plan.graphs[name].epoch))
        if self.progress.plan != self.plan.number:
            self.progress.earlier_plans.append((self.progress.next_offset, self.progress.plan))
        self._forget_earlier_plans()
        self.progress.plan, self.progress.failure = self.plan.number, None
        private = any(
            shard or self.plan.graphs[name].config.single_pass or self.progress.graphs[name].keeps_private
            for name, shard in shards.items()
        )
        recovered = recover(broker, self.partition, self.progress, shards, progress_offset if private else 0)
        self.changes_position = recovered.position
        self.unsnapshotted_bytes = recovered.replayed_bytes
        if recovered.fell_back and not recovered.lost:
            log.warning(
                "partition %d: the last snapshot is gone or damaged, so the one before was used",
                self.partition,
            )
            self.progress.marks.pop()
            self.unsnapshotted_bytes = float("inf")

        outputs = []
        for name, shard in shards.items():
            try:
                if name in recovered.lost:
                    raise recovered.lost[name]
                if (stalled_at := self.progress.graphs[name].stalled_at) is not None and stalled_at < first_input:
                    raise DataLostError(f"its updates from offset {stalled_at} on expired while it was stopped")
                published = recovered.shards.pop(name)
                published.stamp = published.stamp._replace(offset=self.progress.graphs[name].offset)
                self.graphs[name] = LiveGraph(self.plan.graphs[name].of_shard(shard), published)
                outputs.append(self._outgoing(name, [self.graphs[name].start(published)]))
            except Exception as error:
                self._set_aside(name, error, self.progress.next_offset)
        return itertools.chain(*outputs)

    def first_needed(self) -> int:
        """The input offset to read from."""
        stalled = (self.progress.graphs[name].stalled_at for name in self.graphs)
        return min([self.progress.next_offset, *(offset for offset in stalled if offset is not None)])

    def step(self, records: list[Any], position: int) -> Iterable[Outgoing]:
        """Apply the input up to `position`, one batch per graph."""
        fresh_from = self.progress.next_offset
        batches, onward = self._sort(records, fresh_from)
        outputs = []
        for name in list(self.graphs):
            state = self.progress.graphs[name]
            start = fresh_from if state.stalled_at is None else state.stalled_at
            try:
                outputs.append(self._apply(name, batches[name], start, onward))
            except Exception as error:
                self._set_aside(name, error, start)
            else:
                seen = max(start, position)
                state.stalled_at = seen if seen < fresh_from else None
        self._forget_earlier_plans()
        self.progress.next_offset = max(fresh_from, position)
        self.progress.rejected += sum(item.topic == "rejected" for item in onward)
        # Forwarded records last: until the transaction ends, they hold up the partitions that they go to.
        return itertools.chain(*outputs, onward)

    def _forget_earlier_plans(self) -> None:
        if all(state.stalled_at is None for state in self.progress.graphs.values()):
            self.progress.earlier_plans = []

    def _sort(self, records: list[Any], fresh_from: int) -> tuple[dict[str, Batch], list[Outgoing]]:
        """A record that is read again must be judged as it was the first time, under the plan of then."""
        batches: dict[str, Batch] = defaultdict(Batch)
        for stop, number in self.progress.earlier_plans:
            count = bisect.bisect_left(records, stop, key=lambda record: record.offset)
            self._intake_under(number).sort(records[:count], fresh_from, batches)
            records = records[count:]
        return batches, self._intake.sort(records, fresh_from, batches)

    def _judge_of(self, record: Any) -> Intake:
        for stop, number in self.progress.earlier_plans:
            if record.offset < stop:
                return self._intake_under(number)
        return self._intake

    def _apply(self, name: str, batch: Batch, start: int, onward: list[Outgoing]) -> Iterable[Outgoing]:
        live, records, messages = self.graphs[name], batch.records, batch.updates
        if records and records[0].offset < start:
            seen = sum(record.offset < start for record in records)
            records, messages = records[seen:], messages[seen:]
        outputs, passed_on, applied = [], [], 0
        primary = live.stamp.shard == 0  # it judges for all shards
        for run, refusal in within_limits(live.graph, live.config, messages) if primary else [(slice(None), None)]:
            if refusal:
                passed_on += [self._intake.rejection(record, refusal) for record in records[run]]
            elif records:
                outputs.append(live.apply(joined(messages[run]), records[run][-1].offset))
                applied += sum(map(len, messages[run]))
                for shard in range(1, live.config.shards if primary else 0):
                    passed_on += [self._judge_of(record).forwarded(record, name, shard) for record in records[run]]
        onward += passed_on
        self.progress.graphs[name].updates += applied
        return self._outgoing(name, outputs)

    def _outgoing(self, name: str, outputs: list[Output]) -> Iterable[Outgoing]:
        live, state, key = self.graphs[name], self.progress.graphs[name], name.encode()
        state.commit, state.offset = live.stamp.commit, live.stamp.offset
        state.vertices, state.edges = live.graph.vertex_count, live.graph.edge_count
        state.keeps_private |= live.keeps_private
        state.changes += sum(output.changes for output in outputs)
        state.rows, state.firing = dict(live.row_counts), live.alerts.counts()
        state.failed_views, state.failure = live.failures, None
        for text in live.news():
            log.warning("%s", text)
        return (
            Outgoing(topic, self.partition, key, value)
            for output in outputs
            for topic, values in (
                ("changes", map(Record.encode, output.commit)),
                ("alerts", output.alerts),
                ("state", map(Record.encode, output.private)),
            )
            for value in values
        )

    def _set_aside(self, name: str, error: Exception, offset: int) -> None:
        state = self.progress.graphs[name]
        state.failure = str(error) if isinstance(error, PathwatchError) else repr(error)
        state.stalled_at = offset if state.stalled_at is None else state.stalled_at
        self.graphs.pop(name, None)
        log.error("graph %s has stopped: %s", name, state.failure)
        log.debug("where it stopped", exc_info=error)

    @property
    def whole(self) -> bool:
        """Whether every graph is here. If not, there can be no snapshot, and nothing is trimmed."""
        return len(self.graphs) == len(self.progress.graphs)

    def snapshot(self) -> tuple[Mark, Iterator[Outgoing]]:
        """As of now, whatever is applied while it is written. The mark still lacks where it will lie."""
        commits = {name: live.stamp.commit for name, live in self.graphs.items()}
        encoded = {
            name.encode(): encode_snapshot(live.stamp, live.snapshot(), self.changes_position)
            for name, live in self.graphs.items()
        }
        records = (Outgoing("snapshots", self.partition, key, value) for key in encoded for value in encoded[key])
        return Mark(changes=self.changes_position, state=self.state_position, commits=commits), records
