"""The consumer group. As in Kafka's eager protocol, every member gives up all its partitions and joins again."""

import asyncio

SESSION_TIMEOUT_S = 6


class Group:
    def __init__(self, partitions):
        self.order = list(range(partitions))  # in which they are dealt
        self.members = {}  # each with its partitions
        self._joined = {}  # the members that wait for the rebalance to end, each with its future
        self._is_rebalancing = False

    def must_join(self, worker):
        return self._is_rebalancing or worker not in self.members

    def rebalance(self):
        self._is_rebalancing = True
        if self._joined and self.members.keys() <= self._joined.keys():
            joined, self._joined, self._is_rebalancing = self._joined, {}, False
            self.members |= {worker: [] for worker in joined}
            for index, worker in enumerate(self.members):
                self.members[worker] = sorted(self.order[index :: len(self.members)])
                joined[worker].set_result(self.members[worker])

    async def join(self, worker):
        self._joined[worker] = partitions = asyncio.get_running_loop().create_future()
        self.rebalance()
        return await partitions

    def remove(self, worker):
        if worker in self._joined:
            self._joined.pop(worker).set_result([])
        if self.members.pop(worker, None) is not None:
            self.rebalance()

    def owner(self, partition):
        return next((worker for worker, partitions in self.members.items() if partition in partitions), None)
