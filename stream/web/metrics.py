"""Prometheus metrics. A worker reports the partitions that it has, so a sum over workers counts nothing twice."""

from collections.abc import Collection, Iterable, Iterator

from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from pathwatch.stream.client.status import ShardStatus
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.web.holders import Holder
from pathwatch.stream.web.monitor import Monitor

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)

SHARD = ["graph", "shard"]


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.batch_seconds = Histogram(
            "pathwatch_commit_latency_seconds",
            "From the start of a batch until Kafka has committed it.",
            buckets=BUCKETS_S,
            registry=self._registry,
        )

    def expose(
        self, monitor: Monitor, partitions: Collection[int], copies: Collection[Holder], more: list[GaugeMetricFamily]
    ) -> bytes:
        """`partitions` are those that this worker has, and `copies` those that it stands by for."""
        return generate_latest(_Deployment(monitor, partitions, copies, more)) + generate_latest(self._registry)


class _Deployment:
    def __init__(
        self, monitor: Monitor, partitions: Collection[int], copies: Collection[Holder], more: list[GaugeMetricFamily]
    ) -> None:
        self._monitor = monitor
        self._partitions = partitions
        self._copies = copies
        self._more = more

    def collect(self) -> Iterator[Metric]:
        monitor = self._monitor
        yield from self._more
        yield GaugeMetricFamily("pathwatch_kafka_up", "Whether Kafka answers.", not monitor.kafka.problem)
        if monitor.has_store:
            yield GaugeMetricFamily("pathwatch_neo4j_up", "Whether Neo4j answers.", not monitor.store.problem)
        if (deployment := monitor.kafka.value) is None:
            return
        workers = GaugeMetricFamily("pathwatch_workers", "Workers in the whole deployment.", labels=["role"])
        workers.add_metric(["engine"], deployment.status.engine_workers)
        workers.add_metric(["store"], deployment.status.store_workers)
        workers.add_metric(["standby"], deployment.status.standby_workers)
        yield workers
        lag = GaugeMetricFamily("pathwatch_standby_lag_commits", "Commits that this worker's copy lacks.", labels=SHARD)
        published = {(status.graph, status.shard): status.commit for status in deployment.status.graphs}
        for graph, shard, _, commit, *_ in (stamp for copy in self._copies for stamp in copy.stamps.values()):
            lag.add_metric([graph, str(shard)], max(0, published.get((graph, shard), 0) - commit))
        yield lag
        rejections = CounterMetricFamily("pathwatch_rejections", "Bad messages.", labels=["partition"])
        for partition, progress in enumerate(deployment.progress):
            if partition in self._partitions:
                rejections.add_metric([str(partition)], progress.rejected)
        yield rejections
        shards = (
            (status, deployment.progress[status.partition].graphs.get(status.graph) or ShardProgress(status.shard, ""))
            for status in deployment.status.graphs
            if status.partition in self._partitions
        )
        others = [*monitor.outages(), *deployment.status.problems, *(it.failure for it in self._copies if it.failure)]
        yield from _shard_metrics(shards, len(others))


def _shard_metrics(shards: Iterable[tuple[ShardStatus, ShardProgress]], other_problems: int) -> list[Metric]:
    """`other_problems` are those that are not one graph's."""
    updates = CounterMetricFamily("pathwatch_updates", "Updates applied.", labels=SHARD)
    commits = CounterMetricFamily("pathwatch_commits", "Commits published.", labels=SHARD)
    changes = CounterMetricFamily("pathwatch_changes", "Changes to rows published.", labels=SHARD)
    late = CounterMetricFamily("pathwatch_late_updates", "Updates that were too old to count.", labels=SHARD)
    clock = GaugeMetricFamily("pathwatch_clock_seconds", "The graph's clock, since 1970.", labels=SHARD)
    vertices = GaugeMetricFamily("pathwatch_vertices", "Vertices with an edge.", labels=SHARD)
    problems = GaugeMetricFamily("pathwatch_problems", "What `pathwatch status` lists as wrong.", labels=SHARD)
    engine_lag = GaugeMetricFamily("pathwatch_engine_lag_messages", "Input that waits for the engines.", labels=SHARD)
    store_lag = GaugeMetricFamily("pathwatch_store_lag_commits", "Commits that Neo4j lacks.", labels=SHARD)
    rows = GaugeMetricFamily("pathwatch_rows", "Rows of a view, or edges.", labels=[*SHARD, "view"])
    firing = GaugeMetricFamily("pathwatch_alerts_firing", "Rows for which a rule fires.", labels=[*SHARD, "alert"])
    for status, state in shards:
        labels = [status.graph, str(status.shard)]
        updates.add_metric(labels, state.updates)
        commits.add_metric(labels, state.commit)
        changes.add_metric(labels, state.changes)
        vertices.add_metric(labels, state.vertices)
        problems.add_metric(labels, len(status.problems))
        engine_lag.add_metric(labels, status.engine_lag + status.source_lag)
        if status.clock is not None:
            late.add_metric(labels, status.late)
            clock.add_metric(labels, status.clock)
        if status.store_lag is not None:
            store_lag.add_metric(labels, status.store_lag)
        for view, count in state.rows.items():
            rows.add_metric([*labels, view], count)
        for alert, count in state.firing.items():
            firing.add_metric([*labels, alert], count)
    if other_problems:
        problems.add_metric(["", ""], other_problems)
    return [updates, commits, changes, late, clock, vertices, problems, engine_lag, store_lag, rows, firing]
