"""A small client for programs that send updates or follow changes. Any other Kafka client works as well."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

from pathwatch.engines.core.ops import CheckedUpdate
from pathwatch.engines.core.rows import Update
from pathwatch.stream.client.commits import Commit, group_into_commits
from pathwatch.stream.client.following import Start, follow_changes
from pathwatch.stream.client.sender import Sender
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config, parse_kafka
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.checks import Checker, as_builtin
from pathwatch.stream.formats.updates import encode_updates
from pathwatch.stream.log.broker import Broker


class Client:
    """For one thread at a time. Errors are `PathwatchError`s.

    The arguments are the keys of the configuration's `[kafka]` table, and the environment overrides
    them in the same way.
    """

    def __init__(
        self, bootstrap: str = KafkaConfig().bootstrap, prefix: str = KafkaConfig().prefix, **kafka: Any
    ) -> None:
        self._connect(parse_kafka({"bootstrap": bootstrap, "prefix": prefix, **kafka}, Path()), None)

    @classmethod
    def from_config(cls, path: str | os.PathLike[str] = "pathwatch.toml") -> Self:
        config, client = load_config(path), cls.__new__(cls)
        client._connect(config.kafka, next(iter(config.graphs)) if len(config.graphs) == 1 else None)  # noqa: SLF001
        return client

    def _connect(self, config: KafkaConfig, only_graph: str | None) -> None:
        self._broker = Broker(config)
        self._sender = Sender(self._broker)
        self._only_graph = only_graph
        self._checker = Checker()

    def send(self, updates: Iterable[Update], graph: str | None = None) -> None:
        """Queue one message, which is applied whole or not at all.

        Updates are the tuples that `Graph.apply` takes, with text or whole numbers as vertices. `graph`
        may be left out if only one is configured. Sending many updates per message is far faster.
        """
        checked = []
        for position, update in enumerate(updates):
            try:
                checked.append(self._checker.check_tuple(update))
            except BadInputError as error:
                raise BadInputError(f"update {position}, {update!r:.200}: {error}") from None
        self._send(checked, graph)

    def add_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        """Queue a message that makes the vertex a root. `view` may be left out if the graph has only one tree."""
        self._send([self._checker.check({"op": "add_root", "vertex": as_builtin(vertex), "view": view})], graph)

    def remove_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        self._send([self._checker.check({"op": "remove_root", "vertex": as_builtin(vertex), "view": view})], graph)

    def _send(self, updates: Iterable[CheckedUpdate], graph: str | None) -> None:
        graph = graph or self._only_graph
        self._sender.send(graph, encode_updates(graph, updates))

    def flush(self) -> None:
        """Return once Kafka has all that was sent."""
        self._sender.flush()

    def wait(self, timeout_s: float | None = 60) -> None:
        """Return once the engines have published the changes for all that was sent, or have rejected it."""
        self.flush()
        with self._broker.translate_errors():
            Waiter(self._broker, timeout_s).published(self._sender.graphs or None)

    def follow(
        self, graph: str | None = None, *, start: Start = "current", idle_timeout_s: float | None = None
    ) -> Iterator[Commit]:
        """The commits of one graph or of all, in order per shard, without gap or overlap.

        `start` is "current" for a snapshot of the rows as they are now and then what follows, "end" for
        only what follows, or "beginning". It ends once nothing has come for `idle_timeout_s`.
        """
        with self._broker.translate_errors():
            return self._with_translated_errors(
                group_into_commits(follow_changes(self._broker, graph, start, idle_timeout_s))
            )

    def _with_translated_errors(self, commits: Iterator[Commit]) -> Iterator[Commit]:
        with self._broker.translate_errors():
            yield from commits

    def close(self) -> None:
        """Flush, and disconnect."""
        try:
            self._sender.close()
        finally:
            self._broker.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
