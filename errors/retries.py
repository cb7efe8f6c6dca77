"""Decides when the errors of an agent, or of one of its graphs, stop being retries and become a problem."""

import logging
import time
from collections.abc import Callable

from pathwatch.errors import PathwatchError, ReopenError, UnavailableError

log = logging.getLogger(__name__)

TRANSIENT_FOR_S = 20  # errors that may pass by themselves become a problem once they have lasted this long
REPEATS = 3  # any other error does when it has come so often
REOPENINGS = 10  # a few are usual, as when several graphs are added
QUIET_S = 10
SLOWEST_FAILURE_S = 120


def is_permanent(error: Exception) -> bool:
    return isinstance(error, PathwatchError) and not isinstance(error, UnavailableError | ReopenError)


def _may_pass(error: Exception) -> bool:
    return isinstance(error, UnavailableError | ReopenError | TimeoutError | ConnectionError)


class ErrorsInARow:
    """An agent that fails on one record opens again without an error. So only a quiet time ends the row."""

    def __init__(self, role: str, partition: int, now: float) -> None:
        self._agent = f"the {role} of partition {partition}"
        self._began = now
        self._count = 0
        self._quiet_s = 0.0
        self.problem: str | None = None

    def add(self, error: Exception, now: float, worked_s: float | None) -> None:
        """`worked_s` is how long the agent had been open, or None if it could not open."""
        self._count += 1
        if worked_s is not None:
            # A slow failure may come again as slowly. A permanent one is a problem at once, so it need not be counted.
            self._quiet_s = QUIET_S + (0 if is_permanent(error) else 2 * min(worked_s, SLOWEST_FAILURE_S))
        cause = str(error) if isinstance(error, PathwatchError | ReopenError) else f"{error!r:.300}"
        if is_permanent(error):
            self.problem = f"{self._agent} has stopped: {cause}. It keeps trying, and goes on once that is mended"
        elif self._count < (REOPENINGS if isinstance(error, ReopenError) else REPEATS):
            return
        elif not _may_pass(error):
            self.problem = (
                f"{self._agent} keeps failing with {cause}. Nothing is lost, and it keeps trying. "
                "Please report this, with the traceback that `pathwatch worker --verbose` logs"
            )
        elif now - self._began > TRANSIENT_FOR_S:
            self.problem = f"{self._agent} keeps failing: {cause}. It goes on by itself once that is mended"

    def has_ended(self, worked_s: float) -> bool:
        return worked_s >= self._quiet_s


class Retries:
    """Says how long to pause after each error, and logs when a problem begins and ends."""

    def __init__(self, role: str, partition: int, in_outage: Callable[[], bool]) -> None:
        self._role, self._partition, self._in_outage = role, partition, in_outage
        self._errors: ErrorsInARow | None = None

    @property
    def problem(self) -> str | None:
        return self._errors.problem if self._errors else None

    def failed(self, error: Exception, worked_s: float | None) -> float:
        """Returns the seconds to wait before the next try."""
        log.debug("%s of partition %d opens again", self._role, self._partition, exc_info=error)
        if self._in_outage() and not is_permanent(error):  # the outage is reported by itself
            self._errors = None
        else:
            logged, now = self.problem, time.monotonic()
            self._errors = self._errors or ErrorsInARow(self._role, self._partition, now)
            self._errors.add(error, now, worked_s)
            if self.problem != logged:
                log.error("%s", self.problem)
        # A fenced worker may not have heard of the rebalance yet. Opening at once would fence the new owner.
        return 0.1 if isinstance(error, ReopenError) else 10 if is_permanent(error) else 2

    def worked(self, worked_s: float) -> None:
        if self._errors and self._errors.has_ended(worked_s):
            if self.problem:
                log.info("the %s of partition %d is working again", self._role, self._partition)
            self._errors = None
