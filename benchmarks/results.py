"""A comparison, and how it is printed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    what: str
    beside: str
    ours: float
    theirs: float
    unit: str  # "s", "B", or anything per second
    target: float | None = None  # the least `ratio` that we aim for
    note: str = ""

    @property
    def ratio(self) -> float:
        """Above 1 where pathwatch is the better."""
        return self.ours / self.theirs if self.unit.endswith("/s") else self.theirs / self.ours

    @property
    def missed(self) -> bool:
        return self.target is not None and self.ratio < self.target

    def row(self) -> str:
        target = "" if self.target is None else _number(self.target) + ", **missed**" * self.missed
        cells = [self.what, self.beside, self._shown(self.ours), self._shown(self.theirs), _number(self.ratio), target]
        return f"| {' | '.join([*cells, self.note])} |"

    def _shown(self, value: float) -> str:
        steps: dict[str, list[tuple[float, str]]] = {
            "s": [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")],
            "B": [(2**20, "MB"), (1, "B")],
        }
        scale, unit = next((step for step in steps.get(self.unit, []) if value >= step[0]), (1, self.unit))
        return f"{_number(value / scale)} {unit}"


HEADER = "| What | Beside | pathwatch | The other | Ratio | Target | Note |\n|---|---|--:|--:|--:|--:|---|"


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
