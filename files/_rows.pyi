from collections.abc import Sequence

from pathwatch.engines.core.batch import Batch
from pathwatch.errors import BadInputError
from pathwatch.files.contents import Block, Contents
from pathwatch.updates.checks import Checker

class RowReader:
    closed_count: int
    joined_count: int
    def __init__(self, checker: Checker, contents: Contents, directed: bool, numeric_ids: bool) -> None: ...
    def read(
        self, block: Block, start: int
    ) -> tuple[Batch, Sequence[int], Sequence[int], int, BadInputError | None]: ...
    def twins(self) -> tuple[str, str] | None: ...
