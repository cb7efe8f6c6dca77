"""The configuration in force, and where each graph lives. All workers follow it, whatever their own files say.

Plans are numbered records in the config topic, which has one partition and is never trimmed. Of two with
the same number the first counts, so Kafka's order settles a race between workers.
"""

import functools
import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable

import msgspec
from msgspec import Struct

from pathwatch.stream.config.settings import GraphConfig, own_options, view_class
from pathwatch.stream.errors import BadInputError, DataLostError
from pathwatch.stream.formats.records import decode_versioned
from pathwatch.stream.log.broker import Broker

log = logging.getLogger(__name__)

VERSION = 1


class Placement(Struct):
    config: GraphConfig
    epoch: str
    homes: list[int]  # per shard
    served: bool = True  # a graph that left the configuration keeps its rows, but takes no updates
    # The shard and kind of every view there has been. A view never moves, or the store could see its
    # removal from one shard after its arrival in another.
    seats: dict[str, tuple[int, str]] = {}

    def of_shard(self, shard: int) -> GraphConfig:
        views = {
            name: view
            for name, view in self.config.views.items()
            if self.seats[name][0] == shard or view_class(view["kind"])._divisible(own_options(view))
        }
        alerts = {name: rule for name, rule in self.config.alerts.items() if rule.view in views}
        return msgspec.structs.replace(self.config, views=views, alerts=alerts)


class Plan(Struct):
    version: int = VERSION
    number: int = 0
    made_at: float = 0  # Unix time
    topic_ids: dict[str, str] = {}
    graphs: dict[str, Placement] = {}

    def shards_at(self, partition: int) -> dict[str, int]:
        return {name: at.homes.index(partition) for name, at in self.graphs.items() if partition in at.homes}

    def served(self) -> dict[str, GraphConfig]:
        return {name: at.config for name, at in self.graphs.items() if at.served}


def read_plans(broker: Broker) -> list[Plan]:
    """Every plan that has been in force, from the empty one on."""
    plans = [Plan()]
    if broker.start("config", 0) > 0:
        raise DataLostError(f"the start of the topic {broker.topic('config')} is gone")
    for record in broker.read("config", 0, 0, broker.end("config", 0)):
        plan = decode_versioned(record.value, Plan, f"offset {record.offset} of {record.topic}", VERSION)
        if plan.number == len(plans):
            plans.append(plan)
    return plans


def read_plan(broker: Broker) -> Plan:
    return read_plans(broker)[-1]


def put_in_force(
    broker: Broker, graphs: dict[str, GraphConfig], topic_ids: dict[str, str], alone: Callable[[Plan], bool]
) -> None:
    while True:
        plans = read_plans(broker)
        revised = revise(plans, graphs, broker.config.partitions, functools.cache(functools.partial(alone, plans[-1])))
        if revised == plans[-1].graphs:
            return
        plan = Plan(number=len(plans), made_at=time.time(), topic_ids=topic_ids, graphs=revised)
        producer = broker.producer()
        try:
            producer.send(broker.topic("config"), msgspec.json.encode(plan), partition=0).get()
        finally:
            producer.close()
        if read_plans(broker)[plan.number].graphs == revised:
            return


def revise(
    plans: list[Plan], graphs: dict[str, GraphConfig], partitions: int, alone: Callable[[], bool]
) -> dict[str, Placement]:
    """The graphs as a worker with this configuration would have them.

    While other workers run it neither drops a graph nor brings back settings that were replaced, as
    its file is then more likely out of date than meant.
    """
    placements = dict(plans[-1].graphs)
    for name, at in placements.items():
        if at.served and name not in graphs and alone():
            log.warning("graph %s is no longer configured: it keeps its rows, and its updates are rejected", name)
            placements[name] = msgspec.structs.replace(at, served=False)
    for name, config in graphs.items():
        if name not in placements:
            load = Counter(home for at in placements.values() for home in at.homes)
            homes = sorted(range(partitions), key=load.__getitem__)[: config.shards]
            placements[name] = Placement(config, secrets.token_hex(4), homes)
        at = placements[name]
        same = config.effective() == at.config.effective()
        if not same:
            _check_change(name, at, config)
        earlier = [plan.graphs[name].config.effective() for plan in plans if name in plan.graphs]
        if not (same and at.served) and config.effective() in earlier and not alone():
            log.warning(
                "graph %s: this file's settings have been replaced by another worker's, which stay in force; "
                "to go back to them, stop all workers first",
                name,
            )
            continue
        config = at.config if same else config
        placements[name] = Placement(config, at.epoch, at.homes, True, _seat(name, at.seats, config))
    return placements


def _seat(graph: str, seats: dict[str, tuple[int, str]], config: GraphConfig) -> dict[str, tuple[int, str]]:
    """A spanner and the views over it share a shard."""
    seats = dict(seats)
    for name, view in config.views.items():
        party = [other for other, at in config.views.items() if at.get("over", other) == view.get("over", name)]
        taken = {seats[other][0] for other in party if other in seats}
        if len(taken) > 1:
            raise BadInputError(
                f"graphs.{graph}.views: {', '.join(party)} must share a shard, as they share a spanner, but a view "
                "cannot move; give the views over the spanner new names"
            )
        load = Counter(seats[other][0] for other in config.views if other in seats and seats[other][1] != "routes")
        # Backwards, as shard 0 also publishes the edges.
        seats[name] = min(taken or reversed(range(config.shards)), key=load.__getitem__), view["kind"]
    return seats


def _check_change(name: str, at: Placement, new: GraphConfig) -> None:
    old, way_out = at.config.effective(), "keep it, or give the graph a new name and send its edges again"
    reasons = {
        "directed": "the stored edges would mean something else",
        "weighted": "the stored weights would mean something else",
        "shards": "each shard's log holds its own share of the rows",
    }
    for key, reason in reasons.items():
        if getattr(old, key) != getattr(new, key):
            was = msgspec.json.encode(getattr(old, key)).decode()
            raise BadInputError(f"graphs.{name}.{key}: cannot change from {was}, as {reason}; {way_out}")
    if (old.neo4j and (old.neo4j.label, old.neo4j.key)) != (new.neo4j and (new.neo4j.label, new.neo4j.key)):
        raise BadInputError(
            f"graphs.{name}.neo4j: the label and key that the rows are stored on cannot change; {way_out}"
        )
    for view in {old.single_pass, new.single_pass} - {None}:
        before, after = (config.views.get(view or "", {}) | {"store": True} for config in (old, new.effective()))
        if before != after:
            raise BadInputError(
                f"graphs.{name}.views.{view}: a single-pass spanner decides which edges the graph has, "
                f"so it cannot be added, removed or changed later; {way_out}"
            )
    for view, options in new.views.items():
        if new.shards > 1 and view in at.seats and at.seats[view][1] != options["kind"]:
            raise BadInputError(
                f"graphs.{name}.views.{view}.kind: cannot change in a graph with shards; use a new name"
            )
