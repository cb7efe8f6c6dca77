import asyncio

from pathwatch.stream.worker.supervisor import Supervisor


class SlowAgent:
    batch_bytes = 0

    def __init__(self):
        self.events = []
        self.may_finish = asyncio.Event()

    async def open(self):
        self.events.append("open")
        return 0

    async def process(self, records, position, more):
        await self.may_finish.wait()
        self.events.append("commit")
        return False

    async def close(self):
        self.events.append("close")


def test_stopping_finishes_the_commit_in_hand_even_if_a_rebalance_comes():
    async def play():
        agent = SlowAgent()
        supervisor = Supervisor("engine", lambda _: agent, lambda: False)
        supervisor.assign([0])
        await supervisor.changed.wait()
        supervisor.drain(supervisor.inboxes[0])
        await asyncio.sleep(0)
        stopping = asyncio.gather(supervisor.close(60), supervisor.revoke(60))
        await asyncio.sleep(0.01)
        supervisor.assign([0])
        agent.may_finish.set()
        await stopping
        return agent.events

    assert asyncio.run(play()) == ["open", "commit", "close", "close"]


def test_a_rebalance_waits_for_a_batch_whose_inbox_has_just_failed():
    async def play():
        agent = SlowAgent()
        supervisor = Supervisor("engine", lambda _: agent, lambda: False)
        supervisor.assign([0])
        await supervisor.changed.wait()
        supervisor.drain(inbox := supervisor.inboxes[0])
        await asyncio.sleep(0)
        supervisor.fail(inbox, TimeoutError())
        asyncio.get_running_loop().call_later(0.05, agent.may_finish.set)
        await supervisor.revoke(60)
        return agent.events

    assert asyncio.run(play()) == ["open", "commit", "close"]
