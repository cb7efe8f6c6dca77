"""The settings of a graph that decide which updates it takes. The configuration adds the others."""

from typing import Any, Literal

from msgspec import Struct

from pathwatch.updates.durations import seconds_in


class Timing(Struct, frozen=True, omit_defaults=True):
    """How a graph keeps time."""

    clock: Literal["event", "wall"] | None = None
    window: float | None = None  # in seconds


class GraphRules(Struct, frozen=True):
    directed: bool = False
    weighted: bool = True
    window: str | None = None
    clock: Literal["event", "wall"] | None = None
    views: dict[str, dict[str, Any]] = {}  # each with its `kind`, maybe `store` and `tolerance`, and its own options

    @property
    def single_pass(self) -> str | None:
        """The name of the view that decides which edges the graph keeps, if there is one."""
        return next((name for name, view in self.views.items() if view.get("single_pass")), None)

    @property
    def timing(self) -> Timing:
        return Timing(self.clock or "event", seconds_in(self.window)) if self.window else Timing(self.clock)

    @property
    def needs_time(self) -> bool:
        return self.timing.clock is not None
