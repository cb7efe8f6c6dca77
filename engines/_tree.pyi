from collections.abc import Hashable
from typing import Any

from pathwatch.engines._kernel import Kernel

class TreeRows(Kernel):
    def distance(self, name: Hashable) -> float: ...
    def ancestors(self, name: Hashable) -> list[Any]: ...

class TreeKernel(TreeRows):
    def __init__(self, roots: list[Hashable], toward_roots: bool, hops: bool, radius: float) -> None: ...
