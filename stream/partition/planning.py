"""Works out the next plan from a worker's configuration: where new graphs and views go, and what cannot change."""

import logging
import secrets
from collections import Counter
from collections.abc import Callable

import msgspec

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import GraphConfig, view_kind
from pathwatch.stream.records.plan import Placement, Plan

log = logging.getLogger(__name__)


def revise(
    plans: list[Plan], graphs: dict[str, GraphConfig], partitions: int, is_alone: Callable[[], bool]
) -> dict[str, Placement]:
    """The placement of each graph after applying this worker's configuration to the last plan.

    While other workers are running, this worker neither drops a graph nor brings back settings that were replaced,
    because its file is then probably out of date.
    """
    placements = dict(plans[-1].graphs)
    for name, at in placements.items():
        if at.served and name not in graphs and is_alone():
            placements[name] = msgspec.structs.replace(at, served=False)
        elif at.served and name not in graphs:
            log.warning("graph %s is not in this file, but stays in force, as other workers are running", name)
    for name, config in graphs.items():
        earlier = [plan.graphs[name].config.effective() for plan in plans if name in plan.graphs]
        if name not in placements:
            if config.effective() in earlier and not is_alone():
                log.warning("graph %s was retired; to start it anew with these settings, stop all workers first", name)
                continue
            load = Counter(home for at in placements.values() for home in at.homes)
            # A name that is used again keeps its partitions, so that consumers get its two epochs in order.
            former = next((plan.graphs[name].homes for plan in reversed(plans) if name in plan.graphs), [])
            homes = list(dict.fromkeys([*former, *sorted(range(partitions), key=load.__getitem__)]))[: config.shards]
            placements[name] = Placement(config, secrets.token_hex(4), homes)
        at = placements[name]
        same = config.effective() == at.config.effective()
        if not same:
            _check_change(name, at, config)
        if not (same and at.served) and config.effective() in earlier and not is_alone():
            log.warning(
                "graph %s: this file's settings have been replaced by another worker's, which stay in force; "
                "to go back to them, stop all workers first",
                name,
            )
            continue
        config = at.config if same else config
        placements[name] = Placement(config, at.epoch, at.homes, True, _place_views(name, at.view_shards, config))
    return placements


def _place_views(
    graph: str, view_shards: dict[str, tuple[int, str]], config: GraphConfig
) -> dict[str, tuple[int, str]]:
    """Give each new view the least loaded shard. A spanner and the views over it share one."""
    view_shards = dict(view_shards)
    for name, view in config.views.items():
        group = [other for other, at in config.views.items() if at.get("over", other) == view.get("over", name)]
        taken = {view_shards[other][0] for other in group if other in view_shards}
        if len(taken) > 1:
            raise BadInputError(
                f"graphs.{graph}.views: {', '.join(group)} must share a shard, as they share a spanner, but a view "
                "cannot move; give the views over the spanner new names"
            )
        load = Counter(
            view_shards[other][0]
            for other in config.views
            if other in view_shards and not view_kind(view_shards[other][1]).may_be_divided
        )
        # Ties go to the highest shard, because shard 0 also publishes the edges.
        taken = taken or ({0} if view_kind(view["kind"]).table.may_answer_any_pair else set())
        view_shards[name] = min(taken or reversed(range(config.shards)), key=load.__getitem__), view["kind"]
    return view_shards


def _check_change(name: str, at: Placement, new: GraphConfig) -> None:
    old, advice = at.config.effective(), "keep it, or give the graph a new name and send its edges again"
    reasons = {
        "directed": "the stored edges would mean something else",
        "weighted": "the stored weights would mean something else",
        "shards": "each shard's log holds its own share of the rows",
    }
    for key, reason in reasons.items():
        if getattr(old, key) != getattr(new, key):
            was = msgspec.json.encode(getattr(old, key)).decode()
            raise BadInputError(f"graphs.{name}.{key}: cannot change from {was}, as {reason}; {advice}")
    if (old.neo4j and (old.neo4j.label, old.neo4j.key)) != (new.neo4j and (new.neo4j.label, new.neo4j.key)):
        raise BadInputError(
            f"graphs.{name}.neo4j: the label and key that the rows are stored on cannot change; {advice}"
        )
    for view in {old.single_pass, new.single_pass} - {None}:
        before, after = (config.views.get(view or "", {}) | {"store": True} for config in (old, new.effective()))
        if before != after:
            raise BadInputError(
                f"graphs.{name}.views.{view}: a single-pass spanner decides which edges the graph has, "
                f"so it cannot be added, removed or changed later; {advice}"
            )
    for view, options in new.views.items():
        if new.shards > 1 and view in at.view_shards and at.view_shards[view][1] != options["kind"]:
            raise BadInputError(
                f"graphs.{name}.views.{view}.kind: cannot change in a graph with shards; use a new name"
            )
