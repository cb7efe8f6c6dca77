"""Requests take turns with a partition's batches, because a graph is as of its last commit only between two of them.

Each turn serves requests for a short time, graph by graph in rotation, and then lets a waiting batch go first.
So however many requests come, a batch waits for about one of them, and no graph's requests crowd out another's.
"""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from pathwatch.errors import OverloadedError
from pathwatch.stream.shard.views import Views

TURN_S = 0.02
WAIT_S = 10  # how long a request waits for its turn


class Read(NamedTuple):
    call: Callable[[Views], Any]
    is_quick: Callable[[Views], bool]  # if so it is called on the event loop, as a thread would cost more


class _Waiting(NamedTuple):
    read: Read
    answer: asyncio.Future[Any]
    timer: asyncio.TimerHandle


class Reads:
    def __init__(
        self, lock: asyncio.Lock, graph_of: Callable[[str], Views], in_thread: Callable[..., Awaitable[Any]]
    ) -> None:
        self._lock, self._graph_of, self._in_thread = lock, graph_of, in_thread
        self._queues: dict[str, deque[_Waiting]] = {}  # by graph, in the order of their turns
        self._serving: asyncio.Task[None] | None = None

    def submit(self, graph: str, read: Read) -> asyncio.Future[Any]:
        loop = asyncio.get_running_loop()
        answer = loop.create_future()
        timer = loop.call_later(WAIT_S, self._expire, graph)
        self._queues.setdefault(graph, deque()).append(_Waiting(read, answer, timer))
        self._serving = self._serving or loop.create_task(self._serve())
        return answer

    def _expire(self, graph: str) -> None:
        if not (answer := self._next(graph).answer).done():
            answer.set_exception(
                OverloadedError(f"graph {graph} has been busy with one batch, or with other requests, for {WAIT_S} s")
            )

    def _next(self, graph: str) -> _Waiting:
        queue = self._queues.pop(graph)
        waiting = queue.popleft()
        waiting.timer.cancel()
        if queue:
            self._queues[graph] = queue
        return waiting

    async def _serve(self) -> None:
        try:
            while self._queues:
                async with self._lock:
                    turn_ends = time.monotonic() + TURN_S
                    while self._queues and time.monotonic() < turn_ends:
                        graph = next(iter(self._queues))
                        await self._answer(graph, self._next(graph))
                await asyncio.sleep(0)
        finally:
            self._serving = None

    async def _answer(self, graph: str, waiting: _Waiting) -> None:
        read, answer, _ = waiting
        try:
            if not answer.done():
                live = self._graph_of(graph)
                result = read.call(live) if read.is_quick(live) else await self._in_thread(read.call, live)
                if not answer.done():
                    answer.set_result(result)
        except Exception as error:
            if not answer.done():
                answer.set_exception(error)
