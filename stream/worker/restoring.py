"""Gets a partition's state back when its engine agent opens: from memory if it can, and otherwise from the log."""

import gc
from collections.abc import Callable
from typing import NamedTuple

from pathwatch.errors import DataLostError, ReopenError
from pathwatch.stream.log.interface import Connection, Log
from pathwatch.stream.log.kafka.topics import check_topics
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.log.recovery import Report, recover
from pathwatch.stream.partition.retirement import retire, shards_to_retire
from pathwatch.stream.partition.state import PartitionState, Transaction
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.shard.replica import Recovered
from pathwatch.stream.worker.standby import StandbyAgent

Basis = tuple[int, int, int]  # the offset of the progress record, the number of the plan, and the first input offset


class _Restored(NamedTuple):
    """A restore whose transaction has not been begun. A rebalance need not undo it."""

    state: PartitionState
    transaction: Transaction
    basis: Basis


class Restorer:
    def __init__(self, log: Log, partition: int, url: str | None, standby: StandbyAgent | None) -> None:
        self._log, self._partition, self._url, self._standby = log, partition, url, standby
        self.previous: PartitionState | None = None  # the state from before a rebalance, until it has been checked
        self._restored: _Restored | None = None

    def forget(self) -> None:
        """Call it before the restored state changes."""
        self.previous = self._restored = None

    def restore(self, report: Callable[[str | None], None]) -> tuple[PartitionState, Transaction | None]:
        """There is no transaction if the previous state still equals the log. `report` hears how far it has got."""
        partition = self._partition
        with self._log.connect() as connection:
            plans = read_plans(connection)
            check_topics(connection, plans[-1])
            progress, progress_offset = read_progress(connection, partition)
            if progress is None and connection.start("state", partition) > 0:
                if read_progress(connection, partition)[0]:  # written and trimmed while this worker was frozen
                    raise ReopenError("another worker has written to the partition")
                raise DataLostError(f"the records of {connection.topic('state')}[{partition}] are gone")
            progress, first_input = progress or Progress(), connection.start("updates", partition)
            if self.previous and self.previous.equals_log(plans[-1], progress, first_input):
                return self.previous, None
            basis = progress_offset, plans[-1].number, first_input
            if (restored := self._restored) is None or restored.basis != basis:
                restored = self.previous = self._restored = None
                gc.collect()  # the previous graphs and their views refer to each other, and may be large
                try:
                    restored = _Restored(*self._build(connection, plans, progress, basis, report), basis)
                finally:
                    report(None)
                self._restored = restored
            return restored.state, restored.transaction

    def _build(
        self, connection: Connection, plans: list[Plan], progress: Progress, basis: Basis, report: Report
    ) -> tuple[PartitionState, Transaction]:
        def recovered_from_log(graphs: list[str], private_stop: int) -> Recovered:
            return recover(connection, partition, progress, graphs, private_stop, from_checkpoint=True, report=report)

        partition, last_commits, (progress_offset, _, first_input) = self._partition, [], basis
        input_offsets = range(first_input, connection.end("updates", partition))
        report("finding its state")
        warm = self._standby and self._standby.hand_over(connection, progress, plans[-1])
        self._standby = None
        if retired := shards_to_retire(progress, plans[-1]):
            last_commits = retire(progress, plans, partition, recovered_from_log(retired, progress_offset))
        state = PartitionState(plans, partition, progress, connection.topic("updates"), self._url)
        graphs, private = state.to_recover()
        cold = [name for name in graphs if not warm or name not in warm.shards]
        recovered = recovered_from_log(cold, progress_offset if private else 0)
        if warm:
            recovered.add(warm)
        if progress.snapshots_owed:  # the snapshots must also pass the commits of graphs that were not recovered
            recovered.position = connection.end("changes", partition)
        report("building the views")
        return state, state.restore(recovered, input_offsets, last_commits)
