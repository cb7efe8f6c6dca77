"""Answers a query from this worker's graph or its standby copy, or forwards it to the worker that owns the graph.

Each partition's progress record holds its owner's address, so the address changes when the partition moves.
"""

import asyncio
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import aiohttp
import msgspec
from aiohttp import web
from yarl import URL

from pathwatch.errors import OverloadedError, UnavailableError
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.web.guard import ErrorAnswer, json_response
from pathwatch.stream.web.holders import Holder, Owned, StandingBy
from pathwatch.stream.web.monitor import Monitor
from pathwatch.stream.web.queries import NotFoundError, Query
from pathwatch.stream.web.reads import WAIT_S, Read

# Marks a forwarded request, so that it is not forwarded again, or answered by another deployment that reuses the port.
EPOCH_HEADER = "Pathwatch-Epoch"
# Marks a 503 after a wait for `min_commit`, which asking again would double.
WAITED_HEADER = "Pathwatch-Waited"
LONG_POLL_S = 5  # how long a request waits for its `min_commit`, or with `after` for the next batch
COPY_WAIT_S = 1  # how long a standby waits for `min_commit`, before it asks the owner

_finisher = ThreadPoolExecutor(1)  # one thread, so that many large answers at once do not crowd out the engines


class Owners:
    def __init__(self, monitor: Monitor, supervisor: Owned, standby: StandingBy | None, token: str | None) -> None:
        self._kafka = monitor.kafka
        self._supervisor = supervisor
        self._standby = standby
        self._token = token
        self._unanswered: Counter[tuple[str, bool]] = Counter()  # those that wait for a commit, a turn or the owner

    async def ask(self, request: web.Request, query: Query, after: str | None = None) -> web.Response:
        """With `after`, first wait up to `LONG_POLL_S` for the graph's `Stamp.moment` to differ from `after`."""
        queue = query.graph, after is not None  # open pages do not use up the places of other requests
        self._unanswered[queue] += 1
        try:
            if (waiting := self._unanswered[queue] - 1) >= query.most_waiting:
                raise OverloadedError(f"graph {query.graph} has {waiting} requests waiting; send fewer at a time")
            try:
                return await self._ask(request, query, after)
            except (NotFoundError, _MovedError):  # the cached plan and addresses may be out of date
                await self._kafka.refresh(0)
                return await self._ask(request, query, after)
        except _WaitedInVainError as error:
            response = json_response(ErrorAnswer(str(error)), 503)
            response.headers[WAITED_HEADER] = "1"
            return response
        finally:
            self._unanswered[queue] -= 1
            if not self._unanswered[queue]:
                del self._unanswered[queue]

    async def _ask(self, request: web.Request, query: Query, after: str | None) -> web.Response:
        if (deployment := self._kafka.value) is None:
            raise _MovedError(self._kafka.problem or "the worker is starting")
        placement = query.placement(deployment.plan)
        partition, epoch = placement.homes[query.shard_to_ask(placement)], placement.epoch
        forwarded_epoch = request.headers.get(EPOCH_HEADER)
        is_ours = forwarded_epoch in (None, epoch)

        async def ask_here(holder: Holder, wait_s: float) -> web.Response:
            if holder.plan_number > deployment.plan.number or epoch not in holder.epochs:
                raise _MovedError(f"the configuration of graph {query.graph} is changing")
            return json_response(await self._ask_local(holder, query, placement, after, wait_s))

        standby = self._standby.agents.get(partition) if self._standby else None
        if is_ours and standby and query.graph in standby.stamps:
            try:
                return await ask_here(standby, COPY_WAIT_S if after is None else LONG_POLL_S)
            except (OverloadedError, _MovedError):
                raise
            except UnavailableError:  # the copy may be behind, or lack the memory for a view, so ask the owner
                pass
        while self._supervisor.is_settling(partition):
            await asyncio.sleep(0.02)
        if is_ours and (agent := self._supervisor.open_agents().get(partition)):
            return await ask_here(agent, LONG_POLL_S)
        url = deployment.progress[partition].url if partition < len(deployment.progress) else None
        if failure := self._supervisor.assigned().get(partition):
            raise UnavailableError(f"graph {query.graph} has stopped: {failure}")
        if forwarded_epoch or partition in self._supervisor.assigned():
            raise _MovedError(f"graph {query.graph} is being restored, or is moving to another worker")
        if url is None:
            raise _MovedError(f"graph {query.graph} is not on a worker that has [http] in its configuration")
        asking = asyncio.create_task(self._ask_remote(request, url, query, epoch))
        try:
            while not (await asyncio.wait([asking], timeout=1))[0]:  # a frozen worker is replaced, but never answers
                await self._kafka.refresh(1)
                if self._kafka.value and self._kafka.value.progress[partition].url != url:
                    raise _MovedError(f"graph {query.graph} is moving to another worker")
            return asking.result()
        finally:
            asking.cancel()

    @staticmethod
    async def _ask_local(agent: Holder, query: Query, placement: Placement, after: str | None, wait_s: float) -> object:
        graph, deadline = query.graph, time.monotonic() + wait_s
        while (stamp := agent.stamps.get(graph)) and (stamp.moment == after or stamp.commit < query.min_commit):
            if time.monotonic() > deadline:
                if stamp.commit < query.min_commit:
                    raise _WaitedInVainError(
                        f"graph {graph} is at commit {stamp.commit}, and has not reached {query.min_commit} "
                        f"within {LONG_POLL_S} s in shard {stamp.shard}"
                    )
                break
            await asyncio.sleep(0.05)
        answer = await agent.reads.submit(graph, Read(lambda live: query.read(live, placement), query.is_quick))
        return await asyncio.get_running_loop().run_in_executor(_finisher, answer) if callable(answer) else answer

    @cached_property
    def _session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # `ask` has a limit for each graph, so that none holds up another
            headers={"Authorization": f"Bearer {self._token}"} if self._token else {},
            timeout=aiohttp.ClientTimeout(total=LONG_POLL_S + WAIT_S + 5, sock_connect=2),
        )

    async def _ask_remote(self, request: web.Request, url: str, query: Query, epoch: str) -> web.Response:
        place = f"the worker that has graph {query.graph}, at {url},"
        sent = await request.read() if request.method == "POST" else None
        address = URL(url + request.rel_url.raw_path_qs, encoded=True)
        if parameters := query.forwarded_with():
            address = address.update_query(parameters)
        try:
            async with self._session.request(
                "POST" if sent else "GET", address, data=sent, headers={EPOCH_HEADER: epoch}, allow_redirects=False
            ) as response:
                body = await response.read()
        except (aiohttp.ClientError, TimeoutError):
            raise _MovedError(f"{place} does not answer") from None
        if response.status in (401, 403):
            raise _MovedError(f"{place} has another http.token")
        if response.content_type != "application/json":
            raise _MovedError(f"{place} has given way to another server")
        if response.status == 429:
            raise OverloadedError(msgspec.json.decode(body).get("error"))
        if WAITED_HEADER in response.headers:
            raise _WaitedInVainError(msgspec.json.decode(body).get("error"))
        if response.status == 503:
            raise _MovedError(msgspec.json.decode(body).get("error"))
        return web.Response(body=body, status=response.status, content_type="application/json")


class _WaitedInVainError(UnavailableError):
    """`min_commit` has not come."""


class _MovedError(UnavailableError):
    """The graph is not on the worker that the cached progress records name."""
