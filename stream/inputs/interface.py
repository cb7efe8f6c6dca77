"""An input feeds one graph from somewhere other than the updates topic.

It submits messages to the updates topic, and in the same transaction notes in the progress record how far it has read.
So each message is applied exactly once. If an input raises an error, the engine agent opens again and starts it anew.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from pathwatch.stream.config.settings import Neo4jConfig
from pathwatch.stream.log.interface import Log
from pathwatch.stream.partition.state import Submission
from pathwatch.stream.records.plan import Plan
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.shard.owner import Owner

T = TypeVar("T")


class Engine(Protocol):
    """What the engine agent does for an input, between two batches."""

    async def submit(self, graph: str, submission: Submission) -> None:
        """Returns once the transaction is committed."""

    async def inspect(self, graph: str, look: Callable[[Owner], T], applied_to: int = 0) -> T | None:
        """None unless the graph is running, and has applied the partition's updates before that offset."""


class Context(NamedTuple):
    engine: Engine
    log: Log
    prefix: str
    neo4j: Neo4jConfig | None
    partition: int
    plan: Plan


class Input(ABC):
    read_until = math.inf  # ticks wait until all that was written before their Unix time has been submitted

    def __init__(self, context: Context, graph: str) -> None:
        self.context, self.graph, self.placement = context, graph, context.plan.graphs[graph]

    @abstractmethod
    async def run(self, progress: ShardProgress) -> None:
        """Go on from `progress` until cancelled."""

    @abstractmethod
    def problems(self) -> list[str]:
        """What is wrong, other than what the progress record says."""

    def activity(self) -> str | None:
        """How far a long task has got, in words that follow "graph G is"."""
        return None
