"""The format of the config topic. A *plan* is a configuration that has been in force, with each graph's partitions."""

import msgspec
from msgspec import Struct

from pathwatch.stream.config.settings import EDGES, GraphConfig, is_divisible, shard_of, view_kind

VERSION = 2  # it reads 1 too. The raise keeps away workers that would lose updates and half of a two-way link


class Placement(Struct):
    config: GraphConfig
    epoch: str
    homes: list[int]  # per shard, its partition
    served: bool = True  # a graph that left the configuration keeps its rows, but takes no updates
    # The shard and kind of every view ever configured. A view never moves, or the store could see its
    # removal from one shard after its arrival in another.
    view_shards: dict[str, tuple[int, str]] = msgspec.field(default_factory=dict, name="seats")

    def shards_with(self, view: str, target: str | None = None) -> list[int]:
        """The shards that have the view's rows, or only those to `target`. For a removed view, all that may."""
        if view == EDGES:
            return [0]
        shard, kind = self.view_shards[view]
        if not (is_divisible(self.config.views[view]) if view in self.config.views else view_kind(kind).may_be_divided):
            return [shard]
        return [shard_of(target, self.config.shards)] if target else list(range(self.config.shards))

    def of_shard(self, shard: int) -> GraphConfig:
        views = {
            name: view
            for name, view in self.config.views.items()
            if self.view_shards[name][0] == shard or is_divisible(view)
        }
        alerts = {name: rule for name, rule in self.config.alerts.items() if rule.view in views}
        return msgspec.structs.replace(self.config, views=views, alerts=alerts)


class Gap(Struct, frozen=True, omit_defaults=True):
    """Input that is gone, and was never read."""

    source: str | None  # a source topic, or None for the updates
    partition: int
    resume_at: int
    back_from: int | None = None  # the offset that had been reached, if the topic is shorter than it was, or a new one


class Plan(Struct):
    version: int = VERSION
    number: int = 0
    made_at: float = 0  # Unix time
    topic_ids: dict[str, str] = {}
    graphs: dict[str, Placement] = {}
    history_hours: float = 0
    gaps: list[Gap] = []  # those that the user accepted when this plan was made

    def shards_at(self, partition: int) -> dict[str, int]:
        return {name: at.homes.index(partition) for name, at in self.graphs.items() if partition in at.homes}

    def homes(self) -> set[int]:
        """The partitions that have a graph."""
        return {home for at in self.graphs.values() for home in at.homes}

    def served(self) -> dict[str, GraphConfig]:
        return {name: at.config for name, at in self.graphs.items() if at.served}

    def epochs(self) -> set[str]:
        return {at.epoch for at in self.graphs.values()}


def retired_graphs(plans: list[Plan]) -> dict[str, Placement]:
    """By epoch, the last placement of each graph that the last plan no longer has."""
    epochs = plans[-1].epochs()
    return {at.epoch: at for plan in plans for at in plan.graphs.values() if at.epoch not in epochs}
