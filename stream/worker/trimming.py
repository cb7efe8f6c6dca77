"""Trims a partition's topics in the background, up to what no restore will read."""

import asyncio
import logging
import time

from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.log.interface import Log
from pathwatch.stream.partition.state import PartitionState
from pathwatch.stream.records.problems import Problem

logger = logging.getLogger(__name__)

TRIM_EVERY_S = 600


class Trimmer:
    def __init__(self, log: Log, partition: int) -> None:
        self._log, self._partition = log, partition
        self.problems: list[Problem] = []
        self.due_at = 0.0
        self._trimming: asyncio.Task[None] | None = None

    def trim_if_due(self, state: PartitionState) -> None:
        is_trimming = self._trimming and not self._trimming.done()
        if time.monotonic() >= self.due_at and not is_trimming and (offsets := state.trimmable()):
            self.due_at = time.monotonic() + TRIM_EVERY_S
            self._trimming = asyncio.create_task(asyncio.to_thread(self._trim, offsets))

    def _trim(self, offsets: dict[str, int]) -> None:
        refusals = []
        for topic, offset in offsets.items():
            try:
                with self._log.connect() as connection:
                    connection.trim(topic, self._partition, offset)
            except PathwatchError as error:
                logger.warning("%s", text := f"partition {self._partition} of the {topic} was not trimmed: {error}")
                if not isinstance(error, UnavailableError):
                    refusals.append(Problem(text))
        self.problems = refusals[:1]
