"""Takes a question to the graph that it is about: in this worker, or through the one that has it.

Each partition's progress record names its worker's address, so it changes hands with the partition.
"""

import asyncio
import time
from collections.abc import Callable
from functools import cached_property

import aiohttp
import msgspec
from aiohttp import web
from yarl import URL

from pathwatch.stream.agents.engine_agent import EngineAgent
from pathwatch.stream.agents.supervisor import Supervisor
from pathwatch.stream.core.live_graph import LiveGraph
from pathwatch.stream.errors import UnavailableError
from pathwatch.stream.web.guard import json_response
from pathwatch.stream.web.monitor import Monitor
from pathwatch.stream.web.queries import NotFoundError, Question

# On a request that was passed on. It is not passed on again, nor answered by another deployment on an old port.
EPOCH_HEADER = "Pathwatch-Epoch"
PATIENCE_S = 10  # for the batch in hand
HOLD_S = 5  # of a request that waits for news


class Owners:
    def __init__(self, monitor: Monitor, lanes: Supervisor, token: str | None) -> None:
        self._kafka = monitor.kafka
        self._lanes = lanes
        self._token = token

    async def ask(
        self, request: web.Request, question: Question, look: Callable[[LiveGraph], object], after: str | None = None
    ) -> web.Response:
        """With `after`, it first waits a while for the graph to leave that moment."""
        try:
            return await self._ask(request, question, look, after)
        except (NotFoundError, _MovedError):  # what we know of the others may be out of date
            await self._kafka.refresh(0)
            return await self._ask(request, question, look, after)

    async def _ask(
        self, request: web.Request, question: Question, look: Callable[[LiveGraph], object], after: str | None
    ) -> web.Response:
        if (known := self._kafka.value) is None:
            raise _MovedError(self._kafka.problem or "the worker is starting")
        partition, epoch = question.home(known.plan)
        asked_for = request.headers.get(EPOCH_HEADER)
        agent = self._lanes.working().get(partition)
        if isinstance(agent, EngineAgent) and asked_for in (None, epoch):
            return json_response(await self._here(agent, question.graph, look, after))
        url = known.progress[partition].url if partition < len(known.progress) else None
        if failure := self._lanes.assigned().get(partition):
            raise UnavailableError(f"graph {question.graph} has stopped: {failure}")
        if asked_for or partition in self._lanes.assigned():
            raise _MovedError(f"graph {question.graph} is being restored, or is moving to another worker")
        if url is None:
            raise _MovedError(f"graph {question.graph} is not on a worker that has [http] in its configuration")
        asking = asyncio.create_task(self._there(request, url, question.graph, epoch))
        try:
            while not (await asyncio.wait([asking], timeout=1))[0]:  # a frozen worker is replaced, but never answers
                await self._kafka.refresh(1)
                if self._kafka.value and self._kafka.value.progress[partition].url != url:
                    raise _MovedError(f"graph {question.graph} is moving to another worker")
            return asking.result()
        finally:
            asking.cancel()

    @staticmethod
    async def _here(agent: EngineAgent, graph: str, look: Callable[[LiveGraph], object], after: str | None) -> object:
        deadline = time.monotonic() + HOLD_S
        while graph in agent.stamps and agent.stamps[graph].moment == after and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        try:
            return await agent.read(graph, look, PATIENCE_S)
        except TimeoutError:
            raise UnavailableError(f"graph {graph} has been busy with one batch for {PATIENCE_S} s") from None

    @cached_property
    def _session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {self._token}"} if self._token else {},
            timeout=aiohttp.ClientTimeout(total=HOLD_S + PATIENCE_S + 5, sock_connect=2),
        )

    async def _there(self, request: web.Request, url: str, graph: str, epoch: str) -> web.Response:
        place = f"the worker that has graph {graph}, at {url},"
        address = URL(url + request.rel_url.raw_path_qs, encoded=True)
        try:
            async with self._session.get(address, headers={EPOCH_HEADER: epoch}, allow_redirects=False) as response:
                body = await response.read()
        except (aiohttp.ClientError, TimeoutError):
            raise _MovedError(f"{place} does not answer") from None
        if response.status in (401, 403):
            raise _MovedError(f"{place} has another http.token")
        if response.content_type != "application/json":
            raise _MovedError(f"{place} has given way to another server")
        if response.status == 503:
            raise _MovedError(msgspec.json.decode(body).get("error"))
        return web.Response(body=body, status=response.status, content_type="application/json")


class _MovedError(UnavailableError):
    """The graph is not where it was thought to be."""
