"""Fits an import between the records of a graph's topics from the Neo4j connector, while Neo4j takes writes.

1. Note where the topics end. Neo4j already has the changes before those ends, so the import covers them.
2. Wait until the worker has read that far, or has stopped reading. It then forwards no older change during the import.
3. Compare the graph with Neo4j, send what differs, and wait until that is applied.
4. Post a mark. The worker goes on from the noted ends, and so puts back any change that step 3 has overwritten.
"""

import secrets
from collections.abc import Callable

from pathwatch.errors import PathwatchError
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.topics.bad_rows import MAX_BAD_ROWS, checksum
from pathwatch.stream.inputs.topics.formats import HOSTED_LINKS
from pathwatch.stream.inputs.topics.formats.neo4j_connector import database_of
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.import_marks import post_mark, read_mark
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.records.import_mark import ImportMark, TopicEnd
from pathwatch.stream.records.progress import SourceProgress


def connector_topics(config: GraphConfig) -> list[str]:
    return [source.topic for source in config.sources if source.format == "neo4j"]


class ConnectorImport(Waiter):
    """Call `begin` before step 3, and `finish` after it."""

    def __init__(self, broker: Broker, graph: str, timeout_s: float | None, note: Callable[[str], None]) -> None:
        super().__init__(broker, timeout_s, note)
        self._graph, self._mark = graph, ImportMark(id=secrets.token_hex(8), ends={})

    def begin(self, config: GraphConfig) -> None:
        self.in_force({self._graph: config})
        self._placement = read_plan(self._broker).graphs[self._graph]
        if earlier := read_mark(self._broker, self._placement.epoch):  # it could set the worker back during step 3
            self._await_taken(earlier)
        for topic in connector_topics(config):
            topic_id, offsets = self._broker.describe_source(topic)
            self._mark.ends[topic] = TopicEnd(topic_id, [offsets[at][1] for at in range(len(offsets))])
        self._until(self._is_read_or_stopped, "the worker has not caught up with the connector's topic")

    def note_relationship(self, element: str) -> None:
        self._mark.database = database_of(element)

    def note_left_out(self, element: str) -> None:
        if len(self._mark.left_out) <= MAX_BAD_ROWS:  # one more tells the worker that there are too many
            self._mark.left_out.append(checksum(HOSTED_LINKS + element))

    def finish(self) -> None:
        post_mark(self._broker, self._placement.epoch, self._mark)
        self._await_taken(self._mark)

    def _is_read_or_stopped(self, topic: str, read: SourceProgress) -> bool:
        ends = self._mark.ends[topic].offsets
        return read.is_stopped or all(read.offsets.get(at, 0) >= end for at, end in enumerate(ends))

    def _await_taken(self, mark: ImportMark) -> None:
        self._until(
            lambda topic, read: topic not in mark.ends or read.import_id == mark.id,
            "the worker has not yet learnt of the import",
        )

    def _until(self, is_ready: Callable[[str, SourceProgress], bool], cause: str) -> None:
        topics = connector_topics(self._placement.config)
        while True:
            state = progress_of(self._broker, self._placement.homes[0]).graphs.get(self._graph)
            if state and state.failure:
                raise PathwatchError(f"graph {self._graph} has stopped: {state.failure}")
            if state and all(is_ready(topic, state.sources.get(topic, SourceProgress())) for topic in topics):
                return
            self._pause("engine", cause)
