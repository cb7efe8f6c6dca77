"""The graphs that are at home in one partition: from input records to what one transaction must write.

A graph that fails is set aside with the input offset that it had reached, and the others go on. The
next restore tries it again, and reads the input again from there for it alone.
"""

import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import Any

from pathwatch.stream.broker import Broker
from pathwatch.stream.errors import PathwatchError
from pathwatch.stream.intake import Batch, Intake, Outgoing
from pathwatch.stream.limits import over_limit
from pathwatch.stream.live_graph import LiveGraph, Output
from pathwatch.stream.plan import Plan
from pathwatch.stream.progress import Mark, Progress, ShardProgress
from pathwatch.stream.recovery import recover
from pathwatch.stream.snapshots import encode_snapshot

log = logging.getLogger(__name__)


class Home:
    def __init__(self, plan: Plan, partition: int, progress: Progress, intake: Intake) -> None:
        self.plan = plan
        self.partition = partition
        self.progress = progress
        self.graphs: dict[str, LiveGraph] = {}
        self.changes_position = 0  # just after the last record in the changes partition
        self.state_position = 0  # of the last progress record
        self.unsnapshotted_bytes = 0.0
        self.unfinished: tuple[Mark, Iterator[Outgoing]] | None = None  # a snapshot that is being written
        self._intake = intake

    def restore(self, broker: Broker, progress_offset: int) -> Iterable[Outgoing]:
        """Recover the graphs, and return the commits that bring their rows in line with the plan."""
        shards = self.plan.shards_at(self.partition)
        for name, shard in shards.items():
            self.progress.graphs.setdefault(name, ShardProgress(shard, self.plan.graphs[name].epoch))
        self.progress.plan, self.progress.failure = self.plan.number, None
        private = any(shard or self.plan.graphs[name].config.single_pass for name, shard in shards.items())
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
                published = recovered.shards.pop(name)
                published.stamp = published.stamp._replace(offset=self.progress.graphs[name].offset)
                self.graphs[name] = LiveGraph(self.plan.graphs[name].of_shard(shard), published)
                outputs.append(self._outgoing(name, self.graphs[name].start(published)))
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
        batches, onward = self._intake.sort(records, fresh_from)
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
        self.progress.next_offset = max(fresh_from, position)
        self.progress.rejected += sum(item.topic == "rejected" for item in onward)
        # Forwarded records last: until the transaction ends, they hold up the partitions that they go to.
        return itertools.chain(*outputs, onward)

    def _apply(self, name: str, batch: Batch, start: int, onward: list[Outgoing]) -> Iterable[Outgoing]:
        live, records, messages = self.graphs[name], batch.records, batch.updates
        if records and records[0].offset < start:
            seen = sum(record.offset < start for record in records)
            records, messages = records[seen:], messages[seen:]
        refused = over_limit(live.graph, live.config, messages) if live.stamp.shard == 0 else {}
        passed_on = [self._intake.rejection(records[at], reason) for at, reason in refused.items()]
        if refused:
            records = [record for at, record in enumerate(records) if at not in refused]
            messages = [updates for at, updates in enumerate(messages) if at not in refused]
        output = live.apply(list(itertools.chain(*messages)), records[-1].offset) if records else Output(())
        if live.stamp.shard == 0:
            for shard in range(1, live.config.shards):
                passed_on += [self._intake.forwarded(record, name, shard) for record in records]
        onward += passed_on
        return self._outgoing(name, output)

    def _outgoing(self, name: str, output: Output) -> Iterable[Outgoing]:
        live, state, key = self.graphs[name], self.progress.graphs[name], name.encode()
        state.commit, state.offset = live.stamp.commit, live.stamp.offset
        state.vertices, state.edges = live.graph.vertex_count, live.graph.edge_count
        state.failed_views, state.failure = live.failures, None
        for text in live.news():
            log.warning("%s", text)
        return (
            Outgoing(topic, self.partition, key, record.encode())
            for topic, records in (("changes", output.commit), ("state", output.private))
            for record in records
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
