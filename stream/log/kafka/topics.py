"""Creates the topics, and checks that none was deleted or set up wrongly."""

from contextlib import suppress

from kafka import errors as kafka_errors

from pathwatch.errors import BadInputError, DataLostError, InputLostError
from pathwatch.stream.config.settings import TOPICS
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topic_settings import first_settings
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import all_progress, waiting_input
from pathwatch.stream.records.plan import Plan

NEEDED_FOR_RECOVERY = ("changes", "snapshots", "state", "updates")


def ensure_topics(broker: Broker, accept_loss: bool = False) -> dict[str, str]:
    """Create missing topics, and return the ids of those that recovery needs. Raises if one with data was deleted.

    With `accept_loss`, that of the updates may have been.
    """
    config = broker.config
    found = broker.describe(*TOPICS)
    # Check the state before the plan. Another worker may be starting, and it writes its plan before any state.
    has_state = "state" in found and any(broker.end("state", at) for at in range(found["state"][1]))
    plan = read_plan(broker) if "config" in found else Plan()
    if has_state and not plan.number:
        raise DataLostError(f"the topic {broker.topic('config')} was deleted")
    check_topics(broker, plan, accept_loss)
    _check_partitions(broker, found, plan)

    for name in TOPICS:
        topic, partitions = broker.topic(name), 1 if name == "config" else config.partitions
        if name not in found:
            options = {"num_partitions": partitions, "replication_factor": config.replication_factor or -1}
            try:
                broker.admin.create_topics({topic: options | {"configs": first_settings(name)}})
            except kafka_errors.TopicAlreadyExistsError:
                pass
            except kafka_errors.InvalidReplicationFactorError:
                raise BadInputError(
                    f"kafka.replication_factor: the cluster has fewer than {config.replication_factor} brokers"
                ) from None
        elif found[name][1] < partitions:
            with suppress(kafka_errors.InvalidPartitionsError):  # another worker was first
                broker.admin.create_partitions({topic: partitions})
    broker.admin.wait_for_topics(list(map(broker.topic, TOPICS)))
    for name in TOPICS:
        broker.correct_settings(name)
    return {name: topic_id for name, (topic_id, _) in broker.describe(*NEEDED_FOR_RECOVERY).items()}


def check_topics(connection: Connection, plan: Plan, accept_loss: bool = False) -> None:
    """Raise if a topic that the plan lists was deleted. A recreated topic is recognised by its new id."""
    found = connection.describe(*NEEDED_FOR_RECOVERY)
    deleted = {name for name, topic_id in plan.topic_ids.items() if found.get(name, [None])[0] != topic_id}
    if deleted == {"updates"} and not accept_loss:
        raise InputLostError(f"the topic {connection.topic('updates')} was deleted, with any messages that waited")
    if deleted := deleted - {"updates"}:
        raise DataLostError(f"the topic {connection.topic(min(deleted))} was deleted")


def _check_partitions(broker: Broker, found: dict[str, tuple[str, int]], plan: Plan) -> None:
    # The state's partitions count too, as the updates may be about to be made anew.
    wanted, (present, name) = (
        broker.config.partitions,
        max((found.get(it, ("", 0))[1], it) for it in NEEDED_FOR_RECOVERY),
    )
    if wanted < present:
        raise BadInputError(
            f"kafka.partitions: {broker.topic(name)} has {present}, and none can go; set it to {present}"
        )
    # Keys will map to other partitions, so a new update could overtake one that is waiting.
    is_rising = plan.number and "updates" in found and wanted > (present := found["updates"][1])
    if is_rising and any(any(waiting_input(broker, at, it)) for at, it in enumerate(all_progress(broker))):
        raise BadInputError(
            f"kafka.partitions: cannot rise while updates are waiting; pause the producers, and run a worker "
            f"with partitions = {present} until `pathwatch status` shows no lag"
        )
