"""What HTTP needs of the worker that it runs in."""

from collections.abc import Mapping
from typing import Protocol

from pathwatch.stream.records.commits import Stamp
from pathwatch.stream.web.reads import Reads


class Holder(Protocol):
    """Has one partition's graphs in memory: the engine agent, or a standby's agent."""

    reads: Reads
    stamps: dict[str, Stamp]  # of the graphs that it answers for
    epochs: set[str]
    plan_number: int
    failure: str | None


class Owned(Protocol):
    """The partitions that this worker has been assigned."""

    def open_agents(self) -> Mapping[int, Holder]: ...

    def assigned(self) -> Mapping[int, str | None]: ...

    def is_settling(self, partition: int | None = None) -> bool: ...

    def unready_reasons(self) -> list[str]: ...


class StandingBy(Protocol):
    """The partitions that this worker stands by for."""

    @property
    def agents(self) -> Mapping[int, Holder]: ...

    def unready_reasons(self) -> list[str]: ...
