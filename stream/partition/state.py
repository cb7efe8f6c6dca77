"""The graphs and the progress of one partition. Turns input records into the records of each transaction.

The engine agent drives it. Every call that returns a `Transaction` puts the state ahead of the log. The agent
must then commit that transaction and call `committed`, or else drop the state.

A graph that fails is set aside with the input offset that it had reached, and the others go on. The next restore
tries that graph again, and reads the input again from that offset for it alone.
"""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.errors import InputLostError, PathwatchError, UnavailableError
from pathwatch.stream.partition.dispatch import Dispatcher, GraphMessages
from pathwatch.stream.partition.gaps import skip_gap
from pathwatch.stream.partition.snapshot_schedule import SnapshotSchedule
from pathwatch.stream.records.commits import Record, Stamp
from pathwatch.stream.records.messages import Extent, Incoming, Outgoing
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import KEY, VERSION, Progress, ShardProgress
from pathwatch.stream.shard.owner import BatchOutput, Owner
from pathwatch.stream.shard.replica import Recovered

log = logging.getLogger(__name__)

TRANSACTION_BYTES = 1000  # replaying a transaction costs a restart about as much as replaying this many bytes


class Transaction(NamedTuple):
    records: Iterator[Outgoing]  # encoded lazily; the progress record is the last
    next_offset: int  # of the input


# An input's turn. It gets a graph's progress, which it may change, and the graph if that is current.
# It returns the records to write, or None for no transaction.
Submission = Callable[[ShardProgress, Owner | None], list[Outgoing] | None]


class PartitionState:
    def __init__(
        self, plans: list[Plan], partition: int, progress: Progress, input_topic: str, url: str | None
    ) -> None:
        """`progress` is the latest in the log. `url` is where this worker answers HTTP."""
        self.plan = plans[-1]
        self._partition = partition
        self._input_name = f"{input_topic}[{partition}]"
        self._dispatcher = Dispatcher(plans, input_topic, partition)
        self._shards = self.plan.shards_at(partition)
        self._graphs: dict[str, Owner] = {}
        self._changes_position = 0  # just after the last record in the changes partition
        self._state_position = 0  # of the last progress record
        self._copies = SnapshotSchedule(progress, partition)

        self._progress = progress
        for name, shard in self._shards.items():
            progress.graphs.setdefault(name, ShardProgress(shard, self.plan.graphs[name].epoch))
        for gap in (gap for plan in plans[progress.plan + 1 :] for gap in plan.gaps):
            skip_gap(progress, partition, gap)
        if progress.plan != self.plan.number:
            progress.earlier_plans.append((progress.next_offset, progress.plan))
        self._forget_earlier_plans()
        progress.version, progress.plan, progress.failure, progress.url = VERSION, self.plan.number, None, url

    # Restoring

    def to_recover(self) -> tuple[list[str], bool]:
        """What to recover for `restore`: the graphs, and whether private records are needed."""
        private = any(
            shard or self.plan.graphs[name].config.single_pass or self._progress.graphs[name].keeps_private
            for name, shard in self._shards.items()
        )
        return list(self._shards), private

    def restore(self, recovered: Recovered, input_offsets: range, last_commits: list[Outgoing]) -> Transaction:
        """Build the graphs. The transaction has the `last_commits` of retired graphs, and then brings the published
        rows of the others in line with the plan.
        """
        self._changes_position = recovered.position
        self._progress.log_bytes = max(self._progress.log_bytes, recovered.log_bytes)
        if recovered.skipped_checkpoint and not recovered.lost:
            log.warning("partition %d: the checkpoint is gone or damaged, so a snapshot was used", self._partition)
            self._progress.checkpoint = None
        if recovered.fell_back and not recovered.lost:
            log.warning(
                "partition %d: the last snapshot is gone or damaged, so the one before was used", self._partition
            )
            self._progress.snapshots.pop()
            self._progress.snapshots_owed = max(1, self._progress.snapshots_owed)
        outputs = []
        for name in self._shards:
            try:
                outputs.append(self._start_graph(name, recovered, input_offsets.start))
            except Exception as error:
                self._set_aside(name, error, self._progress.next_offset)
        if missing := self._missing_input(input_offsets):
            self._progress.failure = str(InputLostError(missing))
        return self._transaction(itertools.chain(last_commits, *outputs))

    def _start_graph(self, name: str, recovered: Recovered, first_input: int) -> Iterable[Outgoing]:
        progress = self._progress.graphs[name]
        if name in recovered.lost:
            raise recovered.lost[name]
        if progress.stalled_at is not None and progress.stalled_at < first_input:
            raise InputLostError(f"its updates from offset {progress.stalled_at} on expired while it was stopped")
        restored = recovered.shards.pop(name)
        restored.take_progress(progress)
        placement, shard = self.plan.graphs[name], self._shards[name]
        if progress.refusal or not placement.config.is_followed:  # the limit may have been raised, so import anew
            progress.following = progress.refusal = None
        self._graphs[name] = Owner(placement.of_shard(shard), restored, None if shard else placement.config)
        return self._publish(name, [self._graphs[name].start(restored, recovered.warm_views.pop(name, None))])

    def _missing_input(self, offsets: range) -> str | None:
        needed = self.first_needed()
        if offsets.start > needed:
            return f"offsets {needed} to {offsets.start - 1} of {self._input_name} expired before they were read"
        if offsets.stop < needed:
            return f"{self._input_name} has lost records: it now ends before offset {needed}, which it had reached"
        return None

    def equals_log(self, plan: Plan, progress: Progress, first_input: int) -> bool:
        """Whether the log is still as this state left it, so that no restore is needed."""
        unchanged = self._progress == progress and self.plan == plan
        return unchanged and self._has_every_graph() and first_input <= self.first_needed()

    # Batches

    def first_needed(self) -> int:
        """The input offset to read from."""
        stalled = (self._progress.graphs[name].stalled_at for name in self._graphs)
        return min([self._progress.next_offset, *(offset for offset in stalled if offset is not None)])

    def step(self, records: list[Incoming], position: int, plans_are_current: bool = False) -> Transaction:
        """Apply the input up to `position`, one batch per graph.

        Unless `plans_are_current`, a record that names a later plan raises `NewerPlanError`, and nothing changes.
        """
        fresh_from = self._progress.next_offset
        messages, onward = self._dispatcher.sort(records, fresh_from, self._progress.earlier_plans, plans_are_current)
        outputs = []
        for name in list(self._graphs):
            progress = self._progress.graphs[name]
            start = fresh_from if progress.stalled_at is None else progress.stalled_at
            try:
                outputs.append(self._apply(name, messages[name], start, onward))
            except Exception as error:
                self._set_aside(name, error, start)
            else:
                reached = max(start, position)
                progress.stalled_at = reached if reached < fresh_from else None
        self._forget_earlier_plans()
        self._progress.next_offset = max(fresh_from, position)
        self._count_rejections(onward)
        # Forwarded records go last: until the transaction ends, they block the readers of their partitions.
        return self._transaction(itertools.chain(*outputs, onward))

    def _apply(self, name: str, messages: GraphMessages, start: int, onward: list[Outgoing]) -> Iterable[Outgoing]:
        """Apply the messages from the offset `start` on. Adds to `onward` what to forward or reject."""
        live, dispatcher, earlier_plans = self._graphs[name], self._dispatcher, self._progress.earlier_plans
        outputs, passed_on, applied = [], [], 0
        for records, updates, timing in messages.runs(start):
            for run, refusal in live.within_limits(updates):
                if refusal:
                    self._progress.graphs[name].refusal = refusal if live.config.is_followed else None
                    passed_on += [dispatcher.rejection(record, refusal) for record in records[run]]
                    continue
                last = records[run][-1]
                outputs.append(
                    live.apply(Batch.join(updates[run]), last.offset, dispatcher.first_sent_at(last), timing)
                )
                applied += sum(map(len, updates[run]))
                for shard in range(1, live.config.shards if live.stamp.shard == 0 else 0):
                    passed_on += [dispatcher.forwarded(it, name, shard, earlier_plans) for it in records[run]]
        onward += passed_on
        self._progress.graphs[name].updates += applied
        return self._publish(name, outputs)

    def _publish(self, name: str, outputs: list[BatchOutput]) -> Iterable[Outgoing]:
        """Note in the progress record where the graph stands, and return its outputs as records."""
        live, progress, key = self._graphs[name], self._progress.graphs[name], name.encode()
        live.note_progress(progress, outputs)
        for text in live.new_warnings():
            log.warning("%s", text)
        return (
            Outgoing(topic, self._partition, key, value)
            for output in outputs
            for topic, values in (
                ("changes", map(Record.encode, output.commit)),
                ("alerts", output.alerts),
                ("state", map(Record.encode, output.private)),
            )
            for value in values
        )

    def _set_aside(self, name: str, error: Exception, offset: int) -> None:
        progress = self._progress.graphs[name]
        progress.failure = str(error) if isinstance(error, PathwatchError) else repr(error)
        progress.stalled_at = offset if progress.stalled_at is None else progress.stalled_at
        self._graphs.pop(name, None)
        log.error("graph %s has stopped: %s", name, progress.failure)
        log.debug("where it stopped", exc_info=error)

    def _forget_earlier_plans(self) -> None:
        if all(progress.stalled_at is None for progress in self._progress.graphs.values()):
            self._progress.earlier_plans = []

    def _count_rejections(self, records: list[Outgoing]) -> None:
        self._progress.rejected += sum(record.topic == "rejected" for record in records)

    # Inputs

    def served(self) -> list[tuple[Owner, ShardProgress]]:
        return [(it, self._progress.graphs[name]) for name, it in self._graphs.items() if self.plan.graphs[name].served]

    def current(self, graph: str, applied_to: int = 0) -> Owner | None:
        """The graph, unless it has stopped, is behind the others, or has not got to that input offset."""
        has_applied = self._progress.next_offset >= applied_to and self._progress.graphs[graph].stalled_at is None
        return self._graphs.get(graph) if has_applied else None

    def submit(self, graph: str, submission: Submission) -> Transaction | None:
        if (records := submission(self._progress.graphs[graph], self.current(graph))) is None:
            return None
        self._count_rejections(records)
        return self._transaction(records)

    # Transactions, snapshots and checkpoints

    def _transaction(self, records: Iterable[Outgoing] | None) -> Transaction:
        """With no `records`, the transaction is only there to write a piece of a snapshot or a checkpoint."""
        self._progress.transaction += 1
        return Transaction(self._with_pieces_and_progress(records), self._progress.next_offset)

    def _with_pieces_and_progress(self, records: Iterable[Outgoing] | None) -> Iterator[Outgoing]:
        size = None
        if records is not None:  # pieces alone must not make the next copy due, or they never end
            size = 0
            for record in records:
                size += len(record.value)
                yield record
            self._progress.log_bytes += size + TRANSACTION_BYTES
        yield from self._copies.next_pieces(size)
        yield Outgoing("state", self._partition, KEY, msgspec.json.encode(self._progress))

    def committed(self, extents: dict[str, Extent]) -> list[str]:
        """Take note of where the last transaction's records went, and return the topics whose copy it completed."""
        self._state_position = extents["state"].stop - 1
        if "changes" in extents:
            self._changes_position = extents["changes"].stop
        return self._copies.committed(extents)

    def copies_due(self, least_bytes: float) -> list[str]:
        return self._copies.due(least_bytes) if self._has_every_graph() else []

    def start_copies(self, topics: list[str]) -> None:
        """Copy the rows as they are now. The next transactions write them, a piece each."""
        self._copies.start(topics, self._graphs, self._changes_position, self._state_position)

    @property
    def is_writing_copy(self) -> bool:
        return self._copies.is_writing

    def continue_copies(self) -> Transaction:
        """A transaction that only writes the next pieces, for when there is no input."""
        return self._transaction(None)

    def trimmable(self) -> dict[str, int]:
        """Per topic, the offset before which no restore will read. Empty while a graph is set aside."""
        return self._copies.trimmable() | {"updates": self.first_needed()} if self._has_every_graph() else {}

    def _has_every_graph(self) -> bool:
        return len(self._graphs) == len(self._progress.graphs)

    # For readers

    def graph(self, name: str) -> Owner:
        if name not in self._graphs:
            failure = (progress := self._progress.graphs.get(name)) and progress.failure
            raise UnavailableError(f"graph {name} has stopped: {failure}" if failure else f"graph {name} is starting")
        return self._graphs[name]

    def stamps(self) -> dict[str, Stamp]:
        """The stamp of each working graph's last commit."""
        return {name: live.stamp for name, live in self._graphs.items()}

    @property
    def edge_count(self) -> int:
        return sum(live.graph.edge_count for live in self._graphs.values())

    @property
    def partition_failure(self) -> str | None:
        """Why the whole partition cannot go on."""
        return self._progress.failure

    @property
    def graph_failure(self) -> str | None:
        """Why a graph was set aside, if one was."""
        return next(filter(None, (progress.failure for progress in self._progress.graphs.values())), None)
