"""The state of the whole deployment, read from Kafka and Neo4j only when a request needs it."""

import asyncio
import itertools
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from pathwatch.errors import PathwatchError
from pathwatch.stream.client.status import Status, status_of
from pathwatch.stream.config.settings import Config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import all_progress
from pathwatch.stream.records.alerts import Alert, decode_alert
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.store.cursors import Cursors

T = TypeVar("T")

WAIT_S = 4  # two such waits fit within Prometheus's scrape timeout
ALERTS_KEPT = 40  # per graph
ALERTS_READ = 200  # the most offsets to read per partition in one refresh


class Probe(Generic[T]):
    """Caches the result of a blocking read. One read runs at a time, and a caller waits at most `WAIT_S` for it."""

    def __init__(self, server: str, read: Callable[[], T]) -> None:
        self._server = server
        self._read = read
        self._reading: asyncio.Task[None] | None = None
        self._as_of = -math.inf
        self.value: T | None = None
        self.problem: str | None = None

    async def refresh(self, max_age_s: float) -> None:
        since = time.monotonic() - max_age_s
        try:
            async with asyncio.timeout(WAIT_S):
                while self._as_of < since:
                    self._reading = self._reading or asyncio.create_task(self._read_once())
                    await asyncio.shield(self._reading)
        except TimeoutError:
            self.problem = f"{self._server} does not answer"

    async def _read_once(self) -> None:
        began = time.monotonic()
        try:
            self.value, self.problem = await asyncio.to_thread(self._read), None
        except PathwatchError as error:
            self.problem = str(error)
        finally:
            self._reading, self._as_of = None, began


class DeploymentState(NamedTuple):
    plan: Plan
    progress: list[Progress]
    status: Status
    read_at: float  # Unix time


class Monitor:
    def __init__(self, config: Config) -> None:
        self._database = None
        if config.neo4j:
            from pathwatch.stream.store.store_access import (
                connect,  # imported here, as nothing else in the engines' process needs the Neo4j driver
            )

            self._database = connect(config.neo4j)
        self._status_broker, self._alerts_broker = Broker(config.kafka, timeout_s=5), Broker(config.kafka, timeout_s=5)
        self._alert_positions: dict[int, int] = {}
        self._latest: dict[str, deque[tuple[int, Alert]]] = defaultdict(lambda: deque(maxlen=ALERTS_KEPT))
        self.has_store = config.neo4j is not None
        self.store = Probe("Neo4j", self._read_store)
        self.kafka = Probe("Kafka", self._read_kafka)
        self.alerts = Probe("Kafka", self._read_alerts)

    async def refresh_briefly(self) -> None:
        """For a health probe, which gives up after a second. A slower read goes on, and serves the next probe."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0.5):
                await asyncio.gather(self.store.refresh(1), self.kafka.refresh(1))

    def problems(self) -> list[str]:
        """All that `pathwatch status` would list, as of the last refresh."""
        return [*self.outages(), *(self.kafka.value.status.all_problems() if self.kafka.value else ())]

    def outages(self) -> list[str]:
        return list(filter(None, [self.kafka.problem, self.store.problem]))

    def _read_store(self) -> Cursors | None:
        return self._database.cursors() if self._database else None

    def _read_kafka(self) -> DeploymentState:
        # While Neo4j is down its last known cursors are used, so the reported lag keeps growing.
        with self._status_broker.reconnecting() as broker:
            plan, progress, read_at = read_plan(broker), all_progress(broker), time.time()
            status = status_of(broker, plan, progress, self.store.value, self.has_store)
            return DeploymentState(plan, progress, status, read_at)

    def _read_alerts(self) -> list[tuple[int, Alert]]:
        """The latest first, each with its Unix time in milliseconds."""
        with self._alerts_broker.reconnecting() as broker:
            for partition in broker.partitions("alerts"):
                end = broker.end("alerts", partition, committed=True)
                start = max(self._alert_positions.get(partition, 0), end - ALERTS_READ)
                if start < end:
                    for message in broker.read("alerts", partition, max(start, broker.start("alerts", partition)), end):
                        alert = decode_alert(message)
                        alert.path = None  # the page asks for the route as it is now
                        self._latest[alert.graph].appendleft((message.timestamp, alert))
                        self._alert_positions[partition] = message.offset + 1
                self._alert_positions[partition] = end
        return sorted(itertools.chain(*self._latest.values()), key=lambda timed: -timed[0])
