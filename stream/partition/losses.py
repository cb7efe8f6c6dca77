"""Says what a new plan would destroy, so that a worker can refuse it unless the user accepts that."""

from collections import Counter
from collections.abc import Iterable, Iterator

from pathwatch.engines.core.ops import ADD_PAIR, ADD_ROOT
from pathwatch.errors import BadInputError, counted
from pathwatch.stream.config.settings import GraphConfig, SourceConfig
from pathwatch.stream.records.forwarding import origin_of
from pathwatch.stream.records.messages import Incoming
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.updates.messages import UpdateReader

_READ_BY = [key for key in SourceConfig.__struct_fields__ if key not in ("closed", "partial", "keyless")]


def losses(before: Plan, after: Plan, first_shards: dict[str, ShardProgress], waiting: Iterable[Incoming]) -> list[str]:
    """`first_shards` has the progress of each graph's shard 0, and `waiting` the input that has not been read."""
    backlog, found = _Backlog(before, after, waiting), []
    for name in (name for name in before.graphs if name in after.graphs):
        old, new, texts = before.graphs[name], after.graphs[name], []
        shard = first_shards.get(name) or ShardProgress(0, old.epoch)
        if old.served and not new.served:
            texts.append(
                f"it is not in this file, so its updates would be rejected, with {backlog.counts[name]:,} waiting now "
                f"(`pathwatch retire {name}` ends a graph on purpose)"
            )
        elif backlog.rejected[name]:
            texts.append(f"{counted(backlog.rejected[name], 'waiting message')} would be rejected: {backlog.why[name]}")
        texts += losses_of_graph(old.config, new.config, shard, backlog.updates[name])
        found += [f"graph {name}: {text}" for text in texts]
    return found


def losses_of_graph(old: GraphConfig, new: GraphConfig, shard: ShardProgress, waiting: int = 0) -> Iterator[str]:
    """`waiting` is the number of its updates that have not been read."""
    yield from _of_views(old, new, shard)
    yield from _of_sources(old, new, shard)
    if shard.edges or waiting:
        yield from _of_times(old, new, shard.edges)
    if waiting:
        yield from _of_limits(old, new, shard, waiting)


class _Backlog:
    """Per graph, how many messages and updates wait, and how many messages only the new plan would reject."""

    def __init__(self, before: Plan, after: Plan, waiting: Iterable[Incoming]) -> None:
        self.counts, self.updates, self.rejected = Counter[str](), Counter[str](), Counter[str]()
        self.why: dict[str, str] = {}
        old, new = UpdateReader(before.served()), UpdateReader(after.served())
        for record in waiting:
            origin = origin_of(record) if record.headers else None
            if origin and origin.shard:  # shard 0 has applied it, so it is read under that plan
                continue
            named, graph = origin.graph if origin else None, None
            try:
                graph, batch = old.read(record.value, named)
                self.counts[graph] += 1
                self.updates[graph] += len(batch)
                new.read(record.value, named)
            except BadInputError as error:
                if graph:
                    self.rejected[graph] += 1
                    self.why.setdefault(graph, str(error))


def _of_views(old: GraphConfig, new: GraphConfig, shard: ShardProgress) -> Iterator[str]:
    for op, noun in ((ADD_ROOT, "root"), (ADD_PAIR, "pair")):
        for name, view in old.views.items():
            if view["kind"] != op.view_kind or new.views.get(name, {}).get("kind") == op.view_kind:
                continue
            if shard.added is None and shard.commit:
                yield f"without the {op.view_kind} {name}, any {noun}s that updates added to it would be forgotten"
            elif count := (shard.added or {}).get(op.view_option or "", {}).get(name):
                what = counted(count, noun)
                yield f"without the {op.view_kind} {name}, the {what} that updates added to it would be forgotten"


def _of_sources(old: GraphConfig, new: GraphConfig, shard: ShardProgress) -> Iterator[str]:
    if shard.edges and old.neo4j and new.neo4j and new.is_followed and old.neo4j.type != new.neo4j.type:
        yield f"the links of its {old.neo4j.type} relationships would go, as it would follow {new.neo4j.type}"
    before = {source.topic: source for source in old.sources}
    for source in new.sources:
        was, read = before.get(source.topic), shard.sources.get(source.topic)
        # A source that has applied nothing starts again, and Neo4j's asks for an import.
        if not (was and read and any(read.offsets.values())) or read.has_applied_nothing or source.format == "neo4j":
            continue
        if changed := [key for key in _READ_BY if getattr(was, key) != getattr(source, key)]:
            yield (
                f"its source topic {source.topic} would be read with another {' and '.join(changed)}, "
                "and records that do not fit would be passed over for good"
            )


def _of_times(old: GraphConfig, new: GraphConfig, edge_count: int) -> Iterator[str]:
    before, after = old.timing, new.timing
    edges = f"its {counted(edge_count, 'edge')}" if edge_count else "the edges that wait"
    if before.clock and not after.clock:
        yield f"with neither a window nor a clock, {edges} would lose their times"
    elif after.window and not before.window:
        yield f"it has had no window, and with one of {new.window} {edges} would expire for good"
    elif after.window and before.window and after.window < before.window:
        yield f"its window would shrink from {old.window} to {new.window}, and what is older of {edges} would expire"
    elif after.window and (before.clock, after.clock) == ("event", "wall"):
        yield f"its clock would jump to the present, and what is older than {new.window} of {edges} would expire"


def _of_limits(old: GraphConfig, new: GraphConfig, shard: ShardProgress, waiting: int) -> Iterator[str]:
    roots, pairs = (sum((shard.added or {}).get(option, {}).values()) for option in ("roots", "pairs"))
    pairs += sum(len(view.get("pairs", ())) for view in new.views.values() if view["kind"] == ADD_PAIR.view_kind)
    at_most = {
        "max_vertices": shard.vertices + 2 * waiting,
        "max_edges": shard.edges + waiting,
        "max_links": shard.links + waiting,
        "max_roots": roots + waiting,
        "max_pairs": pairs + waiting,
    }
    for key, count in at_most.items():
        if (limit := getattr(new, key)) < min(getattr(old, key), count):
            yield f"its {counted(waiting, 'waiting update')} may exceed the new {key} of {limit:,}, and be rejected"
