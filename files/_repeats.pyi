from collections.abc import Iterator
from typing import IO

from pathwatch.engines.core.batch import Batch

class Repeats:
    loop_count: int
    repeat_count: int
    differing_count: int
    moved_link_count: int
    has_only_edges: bool
    def __init__(self, spill: IO[bytes] | None, held: IO[bytes] | None) -> None: ...
    def add(self, graph: str, directed: bool, batch: Batch) -> None: ...
    def finish(self) -> None: ...
    def shortest(self) -> Iterator[tuple[str, Batch]]: ...
