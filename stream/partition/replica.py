"""A standby's copy of one partition's graphs, as of a progress record that their owner has committed."""

from typing import NamedTuple

from pathwatch.stream.records.commits import Record, Stamp
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.shard.replica import Recovered, Replica
from pathwatch.stream.shard.standby import StandbyViews


class Transactions(NamedTuple):
    """Whole transactions that follow a copy."""

    records: dict[str, list[Record]]  # by graph: its commits, and then its private records
    progress: Progress  # the last one's
    plan: Plan  # the one that `progress` names
    changes_position: int  # from where to read on
    state_position: int
    is_latest: bool  # False if more are waiting


class PartitionReplica:
    def __init__(self, plan: Plan, progress: Progress, recovered: Recovered, state_position: int) -> None:
        self.plan, self.progress = plan, progress
        self.changes_position, self.state_position = recovered.position, state_position
        self.lost = set(recovered.lost)
        self.graphs: dict[str, StandbyViews] = {}
        # A graph that has stopped gets no views, as its rows may be from before the plan.
        self._stopped: dict[str, Replica] = {}
        while recovered.shards:
            self._keep(*recovered.shards.popitem())

    def stamps(self) -> dict[str, Stamp]:
        return {name: it.stamp for held in (self.graphs, self._stopped) for name, it in held.items()}

    def follow(self, transactions: Transactions) -> None:
        stamps, earlier, graphs, stopped = self.stamps(), self.plan, self.graphs, self._stopped
        records, self.progress, self.plan, self.changes_position, self.state_position, _ = transactions
        self.graphs, self._stopped = {}, {}
        for name in [name for name in self.progress.graphs if name not in self.lost]:
            state, own = self.progress.graphs[name], records.get(name, [])
            if name not in stamps or stamps[name].epoch != state.epoch:
                restored = Replica(name, state.shard, state.epoch, self.plan.graphs[name].config.directed)
            elif name in stopped:
                restored = stopped[name]
            elif state.failure or not _is_same(name, earlier, self.plan) or any(it.kind == "view" for it in own):
                restored, _ = graphs[name].end(keep_views=False)
            else:
                self.graphs[name] = live = graphs[name]
                live.follow(own)
                live.clock.follow(state.timing, state.time)
                live.stamp = live.stamp._replace(commit=state.commit, offset=state.offset, time=state.time)
                continue
            for record in own:
                restored.absorb(record)
            self._keep(name, restored)

    def _keep(self, name: str, restored: Replica) -> None:
        state, placement = self.progress.graphs[name], self.plan.graphs[name]
        restored.stamp = restored.stamp._replace(commit=state.commit)
        restored.take_progress(state)
        if state.failure:
            self._stopped[name] = restored
        else:
            whole = None if state.shard else placement.config
            self.graphs[name] = StandbyViews(placement.of_shard(state.shard), restored, whole)

    def hand_over(self, plan: Plan) -> Recovered:
        """End the copy, and return its graphs as a restore under `plan` takes them."""
        shards = {name: restored for name, restored in self._stopped.items() if restored.stamp.epoch in plan.epochs()}
        warm = {}
        for name, live in self.graphs.items():
            if live.stamp.epoch in plan.epochs():
                shards[name], warm[name] = live.end(keep_views=_is_same(name, self.plan, plan))
        self.graphs, self._stopped = {}, {}
        return Recovered(shards, warm, position=self.changes_position)


def _is_same(graph: str, first: Plan, second: Plan) -> bool:
    return first.graphs[graph].config == second.graphs[graph].config
