"""The time of one shard: that of its graph's clock, or without one the timestamp of its last record.

A change of `window` or `clock` takes effect with the first input that is read under it, and not when a worker starts.
So every shard makes it at the same place in its input, however far behind it is.
"""

import math

from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.table import GraphTable
from pathwatch.updates.rules import Timing

NO_TIMES = "none of its updates has had a time, so its clock has not started, and nothing expires"


class GraphClock:
    def __init__(self, edges: GraphTable, timing: Timing, time: float | None) -> None:
        """`timing` is the one that the last batch was applied under."""
        self._edges, self._late_count = edges, edges.graph.late_count
        self.timing = timing
        self.follow(timing, time)

    def follow(self, timing: Timing, time: float | None, link_changes: LinkRows | None = None) -> None:
        """Take the clock as it was stored."""
        self.timing = timing
        window = (timing.window or math.inf) if timing.clock else None
        self._edges.set_clock(window, time if timing.clock else None, link_changes)

    def change_to(self, timing: Timing, link_changes: LinkRows) -> None:
        if timing != self.timing:
            self.follow(timing, self._edges.graph.clock, link_changes)

    def time(self, timestamp: float | None) -> float | None:
        """After a batch whose last record has this timestamp."""
        return self._edges.graph.clock if self.timing.clock else timestamp

    def has_expired(self, window: float, time: float) -> bool:
        """Whether a tick with this time would remove something, or give the edges their first time."""
        if self._edges.graph.clock is None:
            return self._edges.graph.edge_count > 0
        return self._edges.oldest_time() <= time - window

    def warning(self, timestamp: float | None, has_missed_timer: bool) -> str | None:
        """A warning after a batch whose last record has this timestamp."""
        graph, timing = self._edges.graph, self.timing
        if timing.clock == "event" and graph.clock is None and graph.edge_count:
            return NO_TIMES
        if timing.clock == "event" and has_missed_timer:
            return (
                "a row had waited out its rule's timer, but changed back with the next update, so there is no alert; "
                "send ticks between updates that are so far apart"
            )
        if timing.clock == "wall" and (graph.clock or 0) - (timestamp or math.inf) > (timing.window or math.inf) / 2:
            return (
                "its clock is over half a window ahead of the records that come, so they expire early or come too "
                "late; check the producers' clocks and their 'time'"
            )
        return None

    def take_late_count(self) -> int:
        """Of the updates that were late since the last call."""
        before, self._late_count = self._late_count, self._edges.graph.late_count
        return self._late_count - before
