"""Says which inputs a graph has, and runs those of one partition."""

import asyncio
import copy

from pathwatch.stream.inputs.interface import Context, Input
from pathwatch.stream.inputs.ticks import TickInput
from pathwatch.stream.inputs.topics.input import TopicsInput
from pathwatch.stream.records.problems import Problem
from pathwatch.stream.records.progress import ShardProgress
from pathwatch.stream.shard.owner import Owner


def inputs_of(context: Context, live: Owner) -> list[Input]:
    graph, is_home = live.stamp.graph, live.stamp.shard == 0
    inputs: list[Input] = []
    if is_home and live.config.sources:
        inputs.append(TopicsInput(context, graph))
    if is_home and live.config.is_followed:
        from pathwatch.stream.inputs.neo4j.input import Neo4jInput  # only now is the Neo4j driver needed

        inputs.append(Neo4jInput(context, graph))
    return [*inputs, TickInput(context, graph, inputs)] if live.may_need_ticks else inputs


class RunningInputs:
    def __init__(self) -> None:
        self._tasks: dict[Input, asyncio.Task[None]] = {}

    def start(self, context: Context, live: Owner, progress: ShardProgress) -> None:
        for it in inputs_of(context, live):
            self._tasks[it] = asyncio.create_task(it.run(copy.deepcopy(progress)))

    def raise_if_failed(self) -> None:
        for task in self._tasks.values():
            if task.done():
                task.result()

    def problems(self) -> list[Problem]:
        return [Problem(text, it.graph) for it in self._tasks for text in it.problems()]

    def activities(self) -> dict[str, str]:
        return {it.graph: text for it in self._tasks if (text := it.activity())}

    async def stop(self) -> None:
        """An input that is cancelled within a transaction drops the partition's state, as any error does."""
        tasks, self._tasks = self._tasks.values(), {}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
