import asyncio
from collections import Counter
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer, make_mocked_request

from pathwatch.errors import OverloadedError
from pathwatch.stream.web.owners import Owners


@asynccontextmanager
async def forwarding_to(handler):
    """Yields a function that asks about a graph, on a worker that has no partition."""
    app = web.Application()
    app.router.add_get("/{graph}", handler)
    async with TestServer(app, host="127.0.0.1") as server:
        deployment = SimpleNamespace(plan=None, progress=[SimpleNamespace(url=str(server.make_url("")))])
        kafka = SimpleNamespace(value=deployment, refresh=asyncio.sleep)
        owners = Owners(
            SimpleNamespace(kafka=kafka),
            SimpleNamespace(open_agents=dict, assigned=dict, is_settling=lambda _: False),
            None,
            None,
        )
        placement = SimpleNamespace(homes=[0], epoch="e")
        query = {"placement": lambda _: placement, "shard_to_ask": lambda _: 0, "most_waiting": 120}
        query["forwarded_with"] = dict
        yield lambda graph: owners.ask(make_mocked_request("GET", f"/{graph}"), SimpleNamespace(graph=graph, **query))
        await owners._session.close()


def test_forwarded_requests_are_bounded_and_hold_up_no_other_graph():
    async def play():
        released = asyncio.Event()

        async def owner(request):
            if request.path == "/busy":
                await released.wait()
            return web.json_response({})

        async with forwarding_to(owner) as ask:
            busy = asyncio.gather(*(ask("busy") for _ in range(130)), return_exceptions=True)
            assert (await asyncio.create_task(ask("idle"))).status == 200
            released.set()
            return Counter(map(type, await busy))

    assert asyncio.run(play()) == {web.Response: 120, OverloadedError: 10}


def test_an_overloaded_owner_is_not_asked_again():
    asked = []

    async def owner(request):
        asked.append(request.path)
        return web.json_response({"error": "too much"}, status=429)

    async def play():
        async with forwarding_to(owner) as ask:
            return await ask("g")

    with pytest.raises(OverloadedError, match="too much"):
        asyncio.run(play())
    assert asked == ["/g"]
