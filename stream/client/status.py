"""The progress and lag of the engines and the store."""

from collections.abc import Mapping

from msgspec import Struct

from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.neo4j.status import following_problems
from pathwatch.stream.inputs.topics.status import source_lag_of
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.problems import ACTIVITY, read_problems
from pathwatch.stream.partition.losses import losses_of_graph
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.records.progress import Progress, ShardProgress
from pathwatch.stream.shard.clock import NO_TIMES
from pathwatch.stream.store.cursors import Cursors, store_lag, store_problem


class ShardStatus(Struct, kw_only=True):
    graph: str
    shard: int
    partition: int
    vertices: int
    edges: int
    commit: int
    clock: float | None = None  # if the graph has one, and it has started
    late: int = 0  # updates that were outside the window, or older than their link
    engine_lag: int  # input records that wait in its partition
    source_lag: int = 0  # records that wait in its source topics, and entries in its outbox
    store_lag: int | None  # commits that Neo4j lacks; None if that is not known
    problems: list[str]
    activity: str | None = None  # how far a long restore or load has got
    graph_activities: list[str] = []  # the same for the work on this graph alone: an import, or writing to Neo4j
    rows_without_node: int | None = None  # on the user's nodes, of all its shards; None if that is not known


class Status(Struct, kw_only=True):
    graphs: list[ShardStatus] = []
    waiting: int = 0  # input records in all partitions
    rejected: int = 0
    engine_workers: int = 0
    standby_workers: int = 0  # of the engine workers
    store_workers: int = 0
    problems: list[str] = []  # those that are not one graph's

    def all_problems(self) -> list[str]:
        of_graphs = (f"graph {shard.graph}: {problem}" for shard in self.graphs for problem in shard.problems)
        return list(dict.fromkeys([*of_graphs, *self.problems]))


def status_of(broker: Broker, plan: Plan, progress: list[Progress], cursors: Cursors | None, has_store: bool) -> Status:
    """`cursors` is None if there is no store, or if they could not be read."""
    ends = [broker.end("updates", partition) for partition in range(len(progress))]
    posted = [
        (partition, problem)
        for role in ("engine", "store")[: 1 + has_store]
        for partition, problems in read_problems(broker, role).items()
        for problem in problems
    ]
    engines = broker.claims("engine")
    stores = broker.members("store")
    activities = [
        (partition, activity)
        for role, workers in (("engine", engines), ("store", stores))
        for partition, found in (read_problems(broker, ACTIVITY[role]) if workers else {}).items()
        for activity in found
    ]
    status = Status(
        waiting=sum(max(0, end - state.next_offset) for end, state in zip(ends, progress, strict=True)),
        rejected=sum(state.rejected for state in progress),
        engine_workers=len(engines),
        standby_workers=sum(claim.is_standby for claim in engines),
        store_workers=stores,
    )
    posted = [(at, it) for at, it in posted if not any(state.failure in it.text for state in progress if state.failure)]
    posted += [(at, Problem(state.failure)) for at, state in enumerate(progress) if state.failure]
    status.problems += [problem.text for at, problem in posted if not plan.shards_at(at)]
    if not engines:
        status.problems.append("no worker is running the engines")
    if has_store and not stores:
        status.problems.append("no worker is running the store")
    for name, placement in plan.graphs.items():
        for shard, home in enumerate(placement.homes):
            state = progress[home].graphs.get(name) or ShardProgress(shard, placement.epoch)
            problems = [f"view {view} has failed: {reason}" for view, reason in state.failed_views.items()]
            problems += filter(None, [state.failure, store_problem(name, state, cursors or {})])
            problems += [it.text for at, it in posted if at == home and it.graph in (None, name)]
            if shard == 0 and state.timing.clock == "event" and state.time is None and state.edges:
                problems.append(NO_TIMES)
            if shard and state.has_missed_input:
                problems.append(
                    f"shard {shard} has gone past a gap, so it may lack updates that shard 0 has; "
                    "retire the graph, and send it again"
                )
            if not placement.served:
                problems.append(
                    f"it is no longer configured, and takes no updates; put it back, or run `pathwatch retire {name}`"
                )
            source_lag = source_lag_of(broker, placement.config, state, problems) if shard == 0 else 0
            problems += following_problems(placement.config, state.following, state.refusal)
            read_to = progress[home].next_offset if state.stalled_at is None else state.stalled_at
            status.graphs.append(
                ShardStatus(
                    graph=name,
                    shard=shard,
                    partition=home,
                    vertices=state.vertices,
                    edges=state.edges,
                    commit=state.commit,
                    clock=state.time if state.timing.clock else None,
                    late=state.late,
                    engine_lag=max(0, ends[home] - read_to),
                    source_lag=source_lag,
                    store_lag=None if cursors is None else store_lag(name, state, cursors),
                    problems=list(dict.fromkeys(problems)),
                    activity=next((it.text for at, it in activities if (at, it.graph) == (home, None)), None),
                    graph_activities=[it.text for at, it in activities if (at, it.graph) == (home, name)],
                )
            )
    return status


def configuration_problems(plan: Plan, progress: list[Progress], graphs: Mapping[str, GraphConfig]) -> list[str]:
    """Where a file's graphs are not those in force. Before the first worker has started, none is."""
    in_force = plan.served()
    differences = {name: "is in force, but not in this file" for name in in_force if name not in graphs}
    for name, graph in graphs.items():
        if name not in in_force:
            differences[name] = "is not in force"
        elif in_force[name].effective() != graph.effective():
            shard = progress[plan.graphs[name].homes[0]].graphs.get(name)
            losses = losses_of_graph(in_force[name], graph, shard) if shard else []
            differences[name] = "; ".join(["differs from the one in force", *losses])
    way_out = "a worker that starts with this file puts it in force, or says why it cannot"
    return [f"graph {name} {difference}; {way_out}" for name, difference in differences.items() if plan.number]
