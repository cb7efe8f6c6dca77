"""Reads and writes the config topic. All workers follow its last plan, whatever their own files say.

The topic has one partition and is never trimmed. Plans are numbered, and of two with the same number the
first counts, so the topic's order settles a race between workers.
"""

import functools
import logging
import time
from collections.abc import Callable

import msgspec

from pathwatch.errors import BadInputError, DataLostError
from pathwatch.stream.config.settings import Config
from pathwatch.stream.log.gaps import find_gaps
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.progress import progress_of, waiting_input
from pathwatch.stream.partition.losses import losses
from pathwatch.stream.partition.planning import revise
from pathwatch.stream.records.commits import decode_versioned
from pathwatch.stream.records.plan import VERSION, Plan

log = logging.getLogger(__name__)


def read_plans(connection: Connection) -> list[Plan]:
    """Every plan that has been in force, from the empty one on."""
    plans = [Plan()]
    if connection.start("config", 0) > 0:
        raise DataLostError(f"the start of the topic {connection.topic('config')} is gone")
    for record in connection.read("config", 0, 0, connection.end("config", 0)):
        plan = decode_versioned(record.value, Plan, f"offset {record.offset} of {record.topic}", VERSION)
        if plan.number == len(plans):
            plans.append(plan)
    return plans


def read_plan(connection: Connection) -> Plan:
    return read_plans(connection)[-1]


def put_in_force(
    connection: Connection,
    config: Config,
    ensure_topics: Callable[[], dict[str, str]],
    is_alone: Callable[[Plan], bool],
    accept_loss: bool = False,
) -> None:
    """Add a plan if the configuration needs one, unless that would lose something.

    `ensure_topics` returns the topics' ids, and is called only once the plan is known to be acceptable.
    `is_alone` gets the last plan, and returns whether no other worker runs.
    """

    def revised(plans: list[Plan]) -> Plan:
        last, kafka = plans[-1], config.kafka
        alone = functools.cache(functools.partial(is_alone, last))
        plan = Plan(graphs=revise(plans, config.graphs, kafka.partitions, alone), history_hours=kafka.history_hours)
        was_replaced = any(it.history_hours == plan.history_hours for it in plans[1:])
        if plan.history_hours < last.history_hours and was_replaced and not alone():
            plan.history_hours = last.history_hours
        if (lost := _losses_under(connection, plans, plan)) and not accept_loss:
            raise BadInputError(
                f"{'; '.join(lost)}. Nothing has been changed: mend the file, or start with --accept-loss"
            )
        plan.topic_ids = ensure_topics()
        gaps = dict(find_gaps(connection, last)) if accept_loss and last.number else {}
        plan.gaps = list(gaps)
        for text in [*lost, *gaps.values()]:
            log.warning("accepting a loss: %s", text)
        return plan

    _add_plan(connection, revised)


def _losses_under(connection: Connection, plans: list[Plan], new: Plan) -> list[str]:
    """What would be gone for good if `new` followed these plans."""
    last, found = plans[-1], []
    if new.history_hours < last.history_hours and plans[1].made_at < time.time() - 3600 * new.history_hours:
        found.append(
            f"kafka.history_hours: would fall from {last.history_hours:g} to {new.history_hours:g}, "
            "and older changes would be trimmed"
        )
    if not last.graphs or new.graphs == last.graphs:
        return found
    progress = [progress_of(connection, partition) for partition in connection.partitions("state")]
    first_shards = {
        name: shard
        for name, at in last.graphs.items()
        if (shard := progress[at.homes[0]].graphs.get(name)) and shard.epoch == at.epoch
    }
    waiting = (record for at, it in enumerate(progress) for record in waiting_input(connection, at, it))
    return found + losses(last, new, first_shards, waiting if connection.describe("updates") else ())


def take_out_of_force(connection: Connection, epoch: str) -> None:
    """Add a plan without the graph of this epoch, which retires the graph."""

    def revised(plans: list[Plan]) -> Plan:
        graphs = {name: at for name, at in plans[-1].graphs.items() if at.epoch != epoch}
        return Plan(topic_ids=plans[-1].topic_ids, graphs=graphs, history_hours=plans[-1].history_hours)

    _add_plan(connection, revised)


def _add_plan(connection: Connection, revised: Callable[[list[Plan]], Plan]) -> None:
    while True:
        plans = read_plans(connection)
        plan, last = revised(plans), plans[-1]
        if msgspec.structs.replace(last, number=0, made_at=0, gaps=[]) == plan:
            return
        plan.number, plan.made_at = len(plans), time.time()
        connection.append("config", 0, encoded := msgspec.json.encode(plan))
        if read_plans(connection)[plan.number] == msgspec.json.decode(encoded, type=Plan):
            return
