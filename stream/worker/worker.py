"""Runs one role of the worker, engine or store, from start-up to shutdown."""

import asyncio
import functools
import gc
import logging
import signal
import tempfile
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.settings import Config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.log import KafkaLog
from pathwatch.stream.log.kafka.topics import check_topics, ensure_topics
from pathwatch.stream.log.plans import put_in_force, read_plan, read_plans
from pathwatch.stream.records.claim import Claim
from pathwatch.stream.records.plan import Plan, retired_graphs
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.worker.engine_agent import EngineAgent
from pathwatch.stream.worker.memory import release_memory, share_one_heap
from pathwatch.stream.worker.outages import HealthCheck
from pathwatch.stream.worker.reporting import Reporter, Subject
from pathwatch.stream.worker.standby import Standby
from pathwatch.stream.worker.supervisor import Agent, Supervisor
from pathwatch.stream.worker.transport import (
    SESSION_TIMEOUT_S,
    Assignor,
    EarlierReleaseError,
    create_app,
    start_web,
    translate_group_errors,
)

if TYPE_CHECKING:
    from pathwatch.stream.web.server import Server

log = logging.getLogger(__name__)

COLLECT_EVERY_S = 10
WATCH_PLAN_EVERY_S = 1
JOIN_GROUP_S = 8
SHUTDOWN_GRACE_S = {"engine": 60, "store": 5}  # an abandoned write to Neo4j is simply done again


class Worker:
    def __init__(self, config: Config, role: str, *, with_engines: bool, standby: bool, accept_loss: bool) -> None:
        """`with_engines` is true for a store whose worker also runs the engines.

        Then only the engines log Kafka outages, and the store retries errors instead of exiting.
        """
        self._config = config
        self._role = role
        self._with_engines = with_engines
        self._accept_loss = accept_loss
        self._stopping = asyncio.Event()
        self._cancelled_tasks: list[asyncio.Task[Any]] = []
        self._kafka = HealthCheck(
            f"Kafka at {config.kafka.bootstrap}", self._ping_kafka, "waiting for it", with_engines
        )
        self._health_checks = [self._kafka]
        self._broker = Broker(config.kafka, timeout_s=5)
        self._plan: Plan | None = None
        self._hindrance: str | None = None  # why the topics and the plan are not set up yet
        self._app: Any = None
        self._standby = Standby(KafkaLog(config.kafka)) if standby else None
        self._assignor = Assignor(self._claim)
        new_agent: Callable[[int], Any] = self._engine_agent
        if role == "store":
            # Imported here, because the engines' process does not need the Neo4j driver.
            from pathwatch.stream.store.agent import StoreAgent
            from pathwatch.stream.store.store_access import connect

            assert config.neo4j is not None
            database = connect(config.neo4j)
            new_agent = functools.partial(
                StoreAgent, KafkaLog(config.kafka), config.kafka.prefix, database, self._in_outage
            )
            self._health_checks.append(
                HealthCheck(f"Neo4j at {config.neo4j.uri}", database.ping, "the store will catch up")
            )
        self._supervisor = Supervisor(role, new_agent, self._in_outage)
        self._supervisor.on_assigned = self._follow_the_others
        self._reporter = Reporter(config.kafka, self._supervisor, self._activities)
        self._server: Server | None = None
        if config.http and role == "engine":
            from pathwatch.stream.web import server

            self._server = server.Server(
                config, self._supervisor, self._standby, lambda: self._kafka.outage or self._hindrance
            )

    def _in_outage(self) -> bool:
        return any(health.outage for health in self._health_checks)

    def _engine_agent(self, partition: int) -> Agent:
        kafka, server = self._config.kafka, self._server
        url, on_batch = (server.url, server.metrics.batch_seconds.observe) if server else (None, None)
        standby = self._standby.release(partition) if self._standby else None
        return EngineAgent(KafkaLog(kafka), kafka, partition, url, on_batch, standby=standby, neo4j=self._config.neo4j)

    def _claim(self) -> Claim:
        homes = tuple(self._plan.homes()) if self._plan else ()
        return self._standby.claim(homes) if self._standby else Claim(homes=homes)

    def _activities(self) -> dict[Subject, str | None]:
        copies = self._standby.agents if self._standby else {}
        return {(at, None): it.activity for at, it in copies.items()} | self._supervisor.activities()

    async def run(self, companion: Callable[[], Coroutine[Any, Any, str]] | None = None) -> None:
        """Run until a signal arrives, or raise a fatal error.

        `companion` supervises the store process, once the topics exist. If it gives up, `status` shows the message
        that it returns.
        """
        share_one_heap()
        gc.freeze()
        loop = asyncio.get_running_loop()
        loop.set_default_executor(ThreadPoolExecutor(64))  # threads may be stuck on a server that hangs
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stopping.set)
        with tempfile.TemporaryDirectory() as folder:  # Faust requires a data folder, but writes nothing that we need
            if self._server:
                await self._server.start(functools.partial(start_web, folder=folder))
            for step in (self._prepare, *(health.check for health in self._health_checks[1:])):
                await self._first_of(step())
                if self._stopping.is_set():
                    return
            try:
                others = [health.run() for health in self._health_checks]
                others += [self._outlive(companion())] if companion else []
                await self._first_of(self._serve(folder), self._reporter.run(), self._watch_plan(), *others)
            finally:
                await self._supervisor.close(SHUTDOWN_GRACE_S[self._role])
                await self._leave_group()  # so that others take over at once
                await asyncio.wait(self._cancelled_tasks, timeout=15)

    async def _outlive(self, companion: Coroutine[Any, Any, str]) -> None:
        log.error("%s", problem := await companion)
        self._reporter.of_worker.append(Problem(problem))
        await asyncio.Event().wait()

    async def _watch_plan(self) -> None:
        """A new worker's plan comes with a rebalance, but only of its own roles, and `pathwatch retire` causes none."""
        broker, config_end, retired = Broker(self._config.kafka, timeout_s=5), 0, set[str]()

        def refresh() -> None:
            nonlocal config_end
            with suppress(PathwatchError), broker.reconnecting():  # the health check reports errors
                if (end := broker.end("config", 0)) != config_end:
                    retired.update(retired_graphs(plans := read_plans(broker)))
                    self._plan, config_end = plans[-1], end

        def is_outdated(agent: Agent) -> bool:
            least = self._plan.number if self._plan and self._role == "store" else 0
            return agent.plan_number < least or bool(agent.epochs & retired)

        while True:
            await asyncio.sleep(WATCH_PLAN_EVERY_S)
            await asyncio.to_thread(refresh)
            self._supervisor.reopen_if(is_outdated)
            self._follow_the_others()

    def _follow_the_others(self) -> None:
        if self._standby and self._plan and self._supervisor.has_joined:
            self._standby.follow(self._plan.homes() - self._supervisor.assigned().keys())

    async def _first_of(self, *jobs: Coroutine[Any, Any, Any]) -> None:
        tasks = [asyncio.create_task(job) for job in (*jobs, self._stopping.wait())]
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        self._cancelled_tasks += pending
        for task in done:
            task.result()

    async def _serve(self, folder: str) -> None:
        """Run the Faust app, and replace it if it crashes, as it does when Kafka goes down during its start."""
        topic = self._broker.topic("updates" if self._role == "engine" else "changes")
        has_warned = False
        while True:
            self._app = create_app(self._config.kafka, topic, self._supervisor, self._assignor, folder)
            try:
                with translate_group_errors(self._role):
                    await self._run_app()
            except (UnavailableError, TimeoutError) as error:
                if isinstance(error, EarlierReleaseError) and not has_warned:
                    log.warning("%s", error)
                    has_warned = True
                log.debug("the %s joins its group anew", self._role, exc_info=error)
            await self._supervisor.revoke(grace_s=1)
            await self._leave_group()
            await asyncio.sleep(2)

    async def _run_app(self) -> None:
        await self._app.start()
        collect_at = 0.0
        while not self._app.crash_reason:
            if not self._with_engines and (reason := self._supervisor.fatal_failure()):
                await self._reporter.post()
                raise PathwatchError(reason)
            await asyncio.sleep(0.2)
            if time.monotonic() > collect_at:
                await release_memory()
                collect_at = time.monotonic() + COLLECT_EVERY_S
        raise self._app.crash_reason

    async def _leave_group(self) -> None:
        if self._app is not None:
            await asyncio.wait([asyncio.ensure_future(self._app.stop())], timeout=5)

    async def _prepare(self) -> None:
        """Create the topics, and put our configuration in force."""
        while self._plan is None:
            await self._kafka.check()
            try:
                self._plan = await asyncio.to_thread(self._set_up_topics_and_plan)
            except UnavailableError as error:
                if self._hindrance != (text := f"cannot start yet: {error}"):
                    log.warning("%s; trying again", text)
                self._hindrance = text
                await asyncio.sleep(0.5)
        self._hindrance = None

    def _set_up_topics_and_plan(self) -> Plan:
        with Broker(self._config.kafka) as broker:
            ensure = functools.partial(ensure_topics, broker, self._accept_loss)
            if self._role == "store" or not broker.describe("config"):
                ensure()
            if self._role == "engine":
                put_in_force(broker, self._config, ensure, functools.partial(self._is_alone, broker), self._accept_loss)
            return read_plan(broker)

    def _ping_kafka(self) -> None:
        with self._broker.reconnecting():
            check_topics(self._broker, self._plan or Plan())

    @staticmethod
    def _is_alone(broker: Broker, plan: Plan) -> bool:
        # The worker that made the plan may still be starting, and not have joined the group yet.
        time.sleep(max(0, min(JOIN_GROUP_S, plan.made_at + JOIN_GROUP_S - time.time())))
        deadline = time.monotonic() + SESSION_TIMEOUT_S + 2  # by when a worker that crashed has left the group
        while broker.members("engine"):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.2)
        return True
