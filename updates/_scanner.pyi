from typing import final

from pathwatch.engines.core.batch import Batch
from pathwatch.updates.checks import Checker

@final
class Scanner:
    def __init__(self, checkers: dict[str, Checker]) -> None: ...
    def read(self, message: bytes, default_graph: str | None, sent_at: float = ...) -> tuple[str, Batch] | None: ...
