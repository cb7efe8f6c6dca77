from typing import Any

from pathwatch.engines.core._kernel import EdgeFilter

class SinglePassKernel(EdgeFilter):
    arrival_count: int
    weight_classes: int
    def __init__(self, stretch: float, seed: int, greedy: bool) -> None: ...
    def arrivals(self, start: int, stop: int) -> list[tuple[Any, Any, float]]: ...
