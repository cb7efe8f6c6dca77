"""The consumer group. As in Kafka's eager protocol, every member gives up all its partitions and joins again."""

import asyncio

from pathwatch.stream.partition.assignment import assign

SESSION_TIMEOUT_S = 6


class Group:
    def __init__(self, partitions):
        self._partitions = range(partitions)
        self.deal_next_from = None  # if set, the next rebalance ignores the claims, and deals from this member on
        self.generation = 0
        self.members = {}  # each with its partitions
        self._joined = {}  # the members that wait for the rebalance to end, each with its claim and its future
        self._is_rebalancing = False

    def must_join(self, worker):
        return self._is_rebalancing or worker not in self.members

    def rebalance(self):
        self._is_rebalancing = True
        if self._joined and self.members.keys() <= self._joined.keys():
            joined, self._joined, self._is_rebalancing = self._joined, {}, False
            self.members |= {worker: [] for worker in joined}
            assigned = assign(self._partitions, {str(worker): claim for worker, (claim, _) in joined.items()})
            first, self.deal_next_from, count = self.deal_next_from, None, len(self.members)
            self.generation += 1
            for index, worker in enumerate(self.members):
                dealt = [at for at in self._partitions if (at + (first or 0)) % count == index]
                self.members[worker] = assigned[str(worker)] if first is None else dealt
                joined[worker][1].set_result((self.members[worker], self.generation))

    async def join(self, worker, claim):
        """Returns its partitions, and the generation."""
        self._joined[worker] = claim, (partitions := asyncio.get_running_loop().create_future())
        self.rebalance()
        return await partitions

    def remove(self, worker):
        if worker in self._joined:
            self._joined.pop(worker)[1].set_result(([], self.generation))
        if self.members.pop(worker, None) is not None:
            self.rebalance()

    def owner(self, partition):
        return next((worker for worker, partitions in self.members.items() if partition in partitions), None)
