from collections.abc import Callable, Hashable
from typing import Any

from pathwatch.engines.core._kernel import Kernel

class RoutesKernel(Kernel):
    @property
    def hops(self) -> bool: ...
    def __init__(
        self,
        sources: list[Hashable] | None,
        targets: list[Hashable] | None,
        hops: bool,
        memory_limit_mb: float,
        owns: Callable[[Any], bool] | None = None,
    ) -> None: ...
    def distance(self, source: Hashable, target: Hashable) -> float: ...
    def path(self, source: Hashable, target: Hashable) -> list[Any] | None: ...
