"""The interface for ops that keep state of their own, such as roots."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import Op
from pathwatch.engines.core.table import Table
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.records.commits import Record, row_records

R = TypeVar("R")


class OpState(ABC, Generic[R]):
    """The state is kept as rows. Each transaction stores those that changed, and each snapshot all of them."""

    kind: ClassVar[str]  # the `kind` field of its private records
    decoder: ClassVar[msgspec.json.Decoder[Any]]  # decodes a list of its rows
    limit: ClassVar[str] = ""  # with `growing_ops`, `count` and `growth`, as for `limits.Counted`
    growing_ops: ClassVar[tuple[Op, ...]] = ()

    @abstractmethod
    def take(self, batch: Batch, graph: Graph, views: Mapping[str, Table]) -> tuple[Batch, list[R]]:
        """Handle this state's ops before the graph gets the batch. Return the remaining batch and the changed rows."""

    def preview(self, batch: Batch, views: Mapping[str, Table]) -> Batch:
        """For a what-if: as `take`, but this state stays as it is. An op that is left in the batch is refused."""
        return batch

    @abstractmethod
    def rows(self) -> list[R]: ...

    @abstractmethod
    def restore(self, rows: Iterable[R]) -> None:
        """Fold in rows that were stored."""

    def follow(self, rows: list[R], views: Mapping[str, Table]) -> None:
        """On a standby, after `restore`: do to the views what `take` did when it returned these rows."""
        return

    def configure(self, config: GraphConfig) -> list[R]:
        """Called after a restore, before the views are built. Returns the rows that the configuration changes."""
        return []

    def options(self, view: str) -> dict[str, Any]:
        """The options that the view must be built with, in place of the configured ones."""
        return {}

    def added_counts(self) -> dict[str, int]:
        """Per view, how many entries updates have added to its options. They go if the view does."""
        return {}

    def count(self) -> int:
        return 0

    def growth(self, message: Batch) -> int:
        return 0

    def records(self, rows: list[R]) -> Iterator[Record]:
        return row_records("", self.kind, rows)
