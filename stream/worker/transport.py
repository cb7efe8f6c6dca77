"""Feeds the supervisor's agents from a Faust app. It relies on private parts of Faust and aiokafka.

Faust provides group membership, fetching and the agent loop. By default it passes records one by one, which is 30
times too slow, and it acknowledges some that were never processed. So each fetch goes whole into its partition's
`Inbox`, the event that the Faust agent receives is that inbox, and the inbox tracks the read position.
"""

import asyncio
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import faust
import mode
import msgspec
from aiohttp.web import TCPSite
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment, ConsumerProtocolMemberMetadata
from aiokafka.errors import InconsistentGroupProtocolError, KafkaError, OffsetOutOfRangeError
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.aiokafka_errors import translated
from pathwatch.stream.log.kafka.broker import connection_options
from pathwatch.stream.partition.assignment import assign
from pathwatch.stream.records.claim import Claim, decode_claim
from pathwatch.stream.worker.supervisor import Inbox, Supervisor

SESSION_TIMEOUT_S = 6
REVOKE_GRACE_S = 30

Fetched = dict[Any, tuple[list[Any], int, int | None, int | None]]


class Assignor:
    """The sticky assignment of `partition/assignment.py`, for aiokafka. It outlives the worker's apps."""

    name = "pathwatch"

    def __init__(self, claim: Callable[[], Claim]) -> None:
        """`claim` is called in the consumer's thread, and need not say what the worker owns."""
        self._claim = claim
        self._owned: tuple[int, ...] = ()
        self._generation, self._member_id = -1, ""
        self.consumer: Any = None

    def metadata(self, topics: Iterable[str]) -> Any:
        was_expelled = self.consumer._coordinator.member_id != self._member_id
        claim = msgspec.structs.replace(
            self._claim(), owned=self._owned, generation=self._generation, was_expelled=was_expelled
        )
        return ConsumerProtocolMemberMetadata(0, list(topics), msgspec.json.encode(claim))

    def assign(self, cluster: Any, members: dict[str, Any]) -> dict[str, Any]:
        (topic,) = {topic for member in members.values() for topic in member.subscription}
        claims = {name: decode_claim(member.user_data) for name, member in members.items()}
        return {
            name: ConsumerProtocolMemberAssignment(0, [(topic, partitions)] if partitions else [], b"")
            for name, partitions in assign(cluster.partitions_for_topic(topic) or (), claims).items()
        }

    def on_assignment(self, assignment: Any) -> None:
        self._owned = tuple(tp.partition for tp in assignment.partitions())
        self._generation, self._member_id = self.consumer._coordinator.generation, self.consumer._coordinator.member_id


class _Thread(driver.AIOKafkaConsumerThread):
    app: Any

    def _create_worker_consumer(self, transport: Any) -> Any:
        self.app.assignor_of_worker.consumer = consumer = AIOKafkaConsumer(
            **connection_options(self.app.kafka),
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self.app.assignor_of_worker],
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",  # never skip what has expired
            session_timeout_ms=1000 * SESSION_TIMEOUT_S,
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=1000 * (REVOKE_GRACE_S + 5),
            request_timeout_ms=1000 * (REVOKE_GRACE_S + 10),
            max_poll_interval_ms=2**31 - 1,  # an agent that waits for a server must stay in the group
            fetch_max_wait_ms=200,
        )
        return consumer

    async def fetch(self, positions: dict[Any, int], timeout_s: float) -> Fetched:
        """Per partition: the records from its position on, the position after them, its stable end, and its end."""
        consumer = self._ensure_consumer()
        assignment = consumer._subscription.subscription.assignment
        states = {tp: assignment.state_value(tp) for tp in positions}
        if not assignment.active or None in states.values():
            await asyncio.sleep(timeout_s)
            return {}
        for tp, state in states.items():
            if not state.has_valid_position or state.position != positions[tp]:
                consumer.seek(tp, positions[tp])
        records = await consumer.getmany(*positions, timeout_ms=1000 * timeout_s, max_records=20_000)
        if not assignment.active:
            return {}
        return {tp: (records.get(tp, []), state.position, state.lso, state.highwater) for tp, state in states.items()}


class _Consumer(driver.Consumer):
    app: Any
    _thread: _Thread
    _events = itertools.count(1)  # Faust drops an event whose offset does not rise

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: Any, timeout: float) -> Any:
        supervisor: Supervisor[Any] = self.app.partition_supervisor
        supervisor.changed.clear()
        ready = {
            TopicPartition(*tp): inbox
            for tp in active_partitions
            if (inbox := supervisor.inboxes.get(tp.partition)) and inbox.has_room
        }
        if not ready:
            with suppress(TimeoutError):
                await asyncio.wait_for(supervisor.changed.wait(), 0.25)
            return {}
        positions = {tp: inbox.position for tp, inbox in ready.items()}
        try:
            timeout_s = 0.25 if len(ready) == len(active_partitions) else 0.02
            fetched: Fetched = await self._thread.call_thread(self._thread.fetch, positions, timeout_s)
        except KafkaError as error:
            for tp in ready.keys() & error.args[0] if isinstance(error, OffsetOutOfRangeError) else ready:
                supervisor.fail(ready[tp], translated(error))
            return {}
        events = {}
        for tp, (records, position, stable_end, end) in fetched.items():
            if supervisor.role == "engine":  # a store may wait long for one large commit, which is no problem
                ready[tp].open_transactions.note(f"{tp.topic}[{tp.partition}]", position, stable_end, end)
            if ready[tp].receive(records, position, max(0, (stable_end or 0) - position)):
                events[tp] = [ConsumerRecord(*tp, next(self._events), 0, 0, None, ready[tp], None, 0, 0, ())]
        return events

    @mode.Service.task
    async def _crash_if_refused(self) -> None:
        """aiokafka keeps a group's refusal for the next fetch, and a worker that has not joined makes none."""
        while not self.should_stop:
            await self.sleep(0.5)
            coordinator = getattr(self.app.assignor_of_worker.consumer, "_coordinator", None)
            if not self.app.partition_supervisor.has_joined and coordinator and coordinator._pending_exception:
                raise coordinator._pending_exception

    async def seek_to_committed(self) -> Any:
        return {}

    def highwater(self, tp: Any) -> int:
        return 0  # only Faust's monitor asks, and the real one raises during a rebalance

    def on_buffer_full(self, tp: Any) -> None:
        pass  # else Faust sleeps for a second

    def verify_event_path(self, now: float, tp: Any) -> None:
        pass  # else Faust warns that it commits no offsets, which we never ask it to do


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Passthrough(faust.Schema[Any, Any]):
    def loads_value(self, app: Any, message: Any, *, loads: Any = None, serializer: Any = None) -> Any:
        return message.value


class _Boot(BootStrategy):
    enable_kafka_producer = False


class _App(faust.App):
    BootStrategy = _Boot
    kafka: KafkaConfig
    partition_supervisor: Supervisor[Any]  # `faust.App` already has a `supervisor`, and an `assignor`
    assignor_of_worker: Assignor

    async def _producer_flush(self, logger: Any) -> None:
        pass  # Faust's producer never starts


def create_app(
    config: KafkaConfig, topic: str, supervisor: Supervisor[Any], assignor: Assignor, folder: str
) -> faust.App:
    """An app in the group `<prefix>.<role>` that feeds the topic's partitions to the supervisor."""
    # Copying each record into a ConsumerRecord takes a quarter of the time for small messages. The parser's
    # records already have the offset, key, value and headers. The patch is process-wide, so it affects source topics.
    PartitionRecords._consumer_record = lambda self, tp, record: record
    app = _App(
        f"{config.prefix}.{supervisor.role}",
        broker=[f"kafka://{address.strip()}" for address in config.bootstrap.split(",")],
        datadir=folder,
        loop=asyncio.get_running_loop(),
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        key_serializer="raw",
        value_serializer="raw",
        stream_wait_empty=False,
        stream_recovery_delay=0,
        broker_session_timeout=REVOKE_GRACE_S,
        agent_supervisor=mode.CrashingSupervisor,
    )
    app.kafka, app.partition_supervisor, app.assignor_of_worker = config, supervisor, assignor
    assignor.consumer = None
    app.transport = _Transport(app.conf.broker_consumer, app)

    @app.agent(app.topic(topic, acks=False, schema=_Passthrough()), name=supervisor.role)
    async def agent(stream: faust.StreamT[Inbox]) -> None:
        async for inbox in stream:
            supervisor.drain(inbox)

    @app.on_rebalance_complete.connect
    async def assigned(*_: Any, **__: Any) -> None:
        supervisor.assign(tp.partition for tp in app.consumer.assignment())

    @app.on_partitions_revoked.connect
    async def revoked(*_: Any, **__: Any) -> None:
        await supervisor.revoke(REVOKE_GRACE_S)

    return app


class EarlierReleaseError(UnavailableError):
    """The group has members that assign partitions in another way."""


@contextmanager
def translate_group_errors(role: str) -> Iterator[None]:
    try:
        yield
    except InconsistentGroupProtocolError as error:
        raise EarlierReleaseError(f"the {role} waits for the workers of an earlier release to stop") from error
    except KafkaError as error:
        kind = UnavailableError if error.retriable else PathwatchError
        raise kind(f"the {role} cannot join its consumer group: {error}") from error


async def start_web(host: str, port: int, routes: list[Any], options: dict[str, Any], folder: str) -> tuple[str, int]:
    """Start Faust's web server with these routes and none of its own, and return where it listens.

    The server has its own Faust app. The agents' app restarts when Kafka fails, and health checks must work meanwhile.
    """
    web: Any = faust.App("pathwatch.web", datadir=folder, web_application_options=options).web
    web.web_app.add_routes(routes)
    web._create_site = lambda: TCPSite(web._runner, host, port)  # Faust's settings refuse port 0
    await web.start_server()
    return web._runner.addresses[0][0], web._runner.addresses[0][1]
