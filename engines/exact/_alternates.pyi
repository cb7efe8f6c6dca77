from collections.abc import Hashable
from typing import Any

from pathwatch.engines.exact._routes import RoutesKernel

def choices(
    table: RoutesKernel, source: Hashable, targets: list[Any], most_work: float
) -> list[tuple[list[Any], list[Any]]]: ...
