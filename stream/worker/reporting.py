"""Tells `status` what this worker's agents have no progress record for: their problems, and long restores and loads."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from typing import Any

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.problems import ACTIVITY, post_problems
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.worker.supervisor import Supervisor

log = logging.getLogger(__name__)

CHECK_EVERY_S = 0.5
REPEAT_EVERY_S = 60  # an earlier owner may have posted late, and Kafka expires offsets
LONG_S = 3  # an activity is shown once it has lasted so long
LOG_EVERY_S = 10

Subject = tuple[int, str | None]  # a partition, and perhaps one of its graphs


class Reporter:
    def __init__(
        self, config: KafkaConfig, supervisor: Supervisor[Any], activities: Callable[[], dict[Subject, str | None]]
    ) -> None:
        """`activities` says what each partition's agent or copy, or one of its graphs, is busy with, if anything."""
        self._supervisor, self._activities = supervisor, activities
        self._problems = _Channel(config, supervisor.role, 0)
        self._activity = _Channel(config, ACTIVITY[supervisor.role], 2)
        self._busy_since: dict[Subject, float] = {}
        self._logged_at: dict[Subject, float] = {}
        self.of_worker: list[Problem] = []  # these concern all its partitions

    async def run(self) -> None:
        while True:
            await asyncio.sleep(CHECK_EVERY_S)
            await self.post()
            own: dict[int, list[Problem]] = {partition: [] for partition in self._supervisor.assigned()}
            for (partition, graph), text in self._long_activities().items():
                own.get(partition, []).append(Problem(text, graph))
            await self._activity.post(own)

    async def post(self) -> None:
        await self._problems.post({at: own + self.of_worker for at, own in self._supervisor.problems().items()})

    def _long_activities(self) -> dict[Subject, str]:
        """Also logs them."""
        now, busy = time.monotonic(), {at: text for at, text in self._activities().items() if text}
        self._busy_since = {at: self._busy_since.get(at, now) for at in busy}
        long = {at: text for at, text in busy.items() if now - self._busy_since[at] >= LONG_S}
        for (partition, graph), text in long.items():
            if now - self._logged_at.get((partition, graph), -math.inf) >= LOG_EVERY_S:
                self._logged_at[partition, graph] = now
                log.info("%s is %s", f"graph {graph}" if graph else f"partition {partition}", text)
        return long


class _Channel:
    def __init__(self, config: KafkaConfig, role: str, least_interval_s: float) -> None:
        self._config, self._role, self._least_interval_s = config, role, least_interval_s
        self._posted: dict[int, list[Problem]] = {}
        self._posted_at = -math.inf
        self._refusal: str | None = None

    async def post(self, entries: dict[int, list[Problem]]) -> None:
        wait_s = REPEAT_EVERY_S if entries == self._posted else self._least_interval_s * any(entries.values())
        if entries and time.monotonic() - self._posted_at >= wait_s:
            try:
                await asyncio.to_thread(self._post, entries)
            except UnavailableError:
                return
            except PathwatchError as error:
                if self._refusal != str(error) and self._role not in ACTIVITY.values():
                    log.warning("`pathwatch status` will not show this worker's problems: %s", error)
                self._refusal = str(error)
            self._posted, self._posted_at = entries, time.monotonic()

    def _post(self, entries: dict[int, list[Problem]]) -> None:
        with Broker(self._config, timeout_s=5) as broker:
            post_problems(broker, self._role, entries)
