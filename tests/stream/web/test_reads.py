import asyncio

import pytest

from pathwatch.errors import OverloadedError
from pathwatch.stream.web import reads
from pathwatch.stream.web.reads import Read, Reads


def test_requests_starve_neither_a_batch_nor_another_graph(monkeypatch):
    monkeypatch.setattr(reads, "TURN_S", 0.001)

    async def play():
        lock, order = asyncio.Lock(), []

        async def slowly(call, live):
            await asyncio.sleep(0.01)
            return call(live)

        async def batch():
            async with lock:
                order.append("batch")

        waiting, read = Reads(lock, str, slowly), Read(order.append, lambda _: False)
        answers = [waiting.submit(graph, read) for graph in "aaaaab"]
        await asyncio.gather(batch(), *answers)
        return order

    assert asyncio.run(play()) == ["a", "batch", "b", *"aaaa"]


def test_a_request_gives_up_behind_a_long_batch_and_an_error_ends_only_its_own(monkeypatch):
    monkeypatch.setattr(reads, "WAIT_S", 0.01)

    async def play():
        lock = asyncio.Lock()
        waiting, read = Reads(lock, str, None), Read(int, lambda _: True)
        async with lock:
            with pytest.raises(OverloadedError, match="busy with one batch"):
                await waiting.submit("1", read)
        monkeypatch.setattr(reads, "WAIT_S", 60)
        return await asyncio.gather(waiting.submit("x", read), waiting.submit("2", read), return_exceptions=True)

    error, number = asyncio.run(play())
    assert (type(error), number) == (ValueError, 2)
