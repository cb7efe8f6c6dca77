"""Sees a graph's retirement through. Running workers do the work; where there is none, this process does."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from pathwatch.errors import PathwatchError, ReopenError, UnavailableError
from pathwatch.storage.database import Database
from pathwatch.storage.errors import CursorMovedError
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.log import KafkaLog
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import progress_of, read_progress
from pathwatch.stream.log.recovery import recover
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.store.removal import remove_leftovers, retired_in_store
from pathwatch.stream.worker.engine_agent import EngineAgent

BATCH_RECORDS = 1000


def alerts_that_cannot_clear(broker: Broker, name: str, graph: Placement) -> int:
    """How many alerts fire in shards whose state is lost."""
    count = 0
    for home in graph.homes:
        progress, offset = read_progress(broker, home)
        shard = progress and progress.graphs.get(name)
        if progress and shard and shard.epoch == graph.epoch and shard.failure and any(shard.firing.values()):
            is_lost = recover(broker, home, progress, [name], offset).lost
            count += sum(shard.firing.values()) if is_lost else 0
    return count


def await_last_commits(broker: Broker, graph: Placement, pause: Callable[[], None]) -> None:
    """Also wait until the updates so far have been read, so that none reaches a later graph of the same name."""
    for partition, end in [(at, broker.end("updates", at)) for at in broker.partitions("updates")]:
        while not _is_done(progress_of(broker, partition), graph.epoch, end):
            if not broker.members("engine"):
                with suppress(UnavailableError, TimeoutError, ReopenError):  # as when a worker starts, and fences us
                    asyncio.run(_work_up_to(broker, partition, end))
            pause()


def _is_done(progress: Progress, epoch: str, end: int) -> bool:
    has_read = progress.next_offset >= end or progress.failure is not None
    return has_read and all(shard.epoch != epoch for shard in progress.graphs.values())


async def _work_up_to(broker: Broker, partition: int, end: int) -> None:
    agent = EngineAgent(KafkaLog(broker.config), broker.config, partition)
    try:
        for start in range(await agent.open(), end, BATCH_RECORDS):
            stop = min(end, start + BATCH_RECORDS)
            await agent.process(list(broker.read("updates", partition, start, stop)), stop, stop < end)
    except PathwatchError:
        if not agent.failure:  # else the partition has stopped for good, but its opening was committed
            raise
    finally:
        await agent.close()


def await_removal(broker: Broker, database: Database, pause: Callable[[], None]) -> None:
    while retired_in_store(database, plans := read_plans(broker)):
        if not broker.members("store"):
            with suppress(CursorMovedError):  # a store has started meanwhile
                remove_leftovers(database, broker.config.prefix, plans)
        pause()
