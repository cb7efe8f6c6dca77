"""One command's messages on their way: how many updates Kafka has, and which the worker then rejected."""

from collections import deque
from collections.abc import Iterator

from pathwatch.stream.client.sender import Sender
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.records.forwarding import Rejection, decode_rejection


class Delivery:
    def __init__(self, broker: Broker, track_rejections: bool) -> None:
        self.sender = Sender(broker, self._note_confirmed)
        self.queued = self.confirmed = 0  # updates
        self._broker = broker
        self._unconfirmed: deque[int] = deque()  # per message, its number of updates
        self._track_rejections = track_rejections
        self._sizes: dict[tuple[int, int], int] = {}  # the same, by partition and offset
        partitions = broker.partitions("updates") if track_rejections else ()
        self._rejected_from = {at: broker.end("rejected", at, committed=True) for at in partitions}

    def send(self, graph: str, message: bytes, updates: int) -> None:
        self._unconfirmed.append(updates)
        self.queued += updates
        self.sender.send(graph, message)

    def _note_confirmed(self, partition: int, offset: int) -> None:
        updates = self._unconfirmed.popleft()
        self.confirmed += updates
        if self._track_rejections:
            self._sizes[partition, offset] = updates

    def rejections(self) -> Iterator[tuple[Rejection, int]]:
        """Of these messages and no others, each with its number of updates. Call it once the engines have read them."""
        broker, updates_topic = self._broker, self._broker.topic("updates")
        for partition in broker.partitions("rejected"):
            # Not the committed end: a transaction's marker may reach this topic later than the progress record's.
            start, stop = self._rejected_from.get(partition, 0), broker.end("rejected", partition)
            for rejection in map(decode_rejection, broker.read("rejected", partition, start, stop)):
                if rejection.topic == updates_topic and (rejection.partition, rejection.offset) in self._sizes:
                    yield rejection, self._sizes[rejection.partition, rejection.offset]
