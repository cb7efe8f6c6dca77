"""A small client for programs that send updates or follow changes. Any other Kafka client works as well."""

import os
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

from pathwatch.engines.core.rows import Update
from pathwatch.stream.client.commits import Commit, gather
from pathwatch.stream.client.following import Start, follow_changes
from pathwatch.stream.client.sender import Sender
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config, parse_kafka
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.updates import AnyUpdate, RootUpdate, checked_weight, encode_updates
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.names import vertex_text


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
        client._connect(config.kafka, next(iter(config.graphs)) if len(config.graphs) == 1 else None)
        return client

    def _connect(self, config: KafkaConfig, only_graph: str | None) -> None:
        self._broker = Broker(config)
        self._sender = Sender(self._broker)
        self._only_graph = only_graph

    def send(self, updates: Iterable[Update], graph: str | None = None) -> None:
        """Queue one message, which is applied whole or not at all.

        Updates are the tuples that `Graph.apply` takes, with text or whole numbers as vertices. `graph`
        may be left out if only one is configured. Many updates to a message are far faster than one.
        """
        checked = []
        for position, update in enumerate(updates):
            try:
                checked.append(_checked(update))
            except BadInputError as error:
                raise BadInputError(f"update {position}, {update!r:.200}: {error}") from None
        self._send(checked, graph)

    def add_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        """Queue a message that makes the vertex a root. `view` may be left out if the graph has only one tree."""
        self._send([RootUpdate(view or "", vertex_text(_plain(vertex), "vertex"), True)], graph)

    def remove_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        self._send([RootUpdate(view or "", vertex_text(_plain(vertex), "vertex"), False)], graph)

    def _send(self, updates: Iterable[AnyUpdate], graph: str | None) -> None:
        graph = graph or self._only_graph
        self._sender.send(graph, encode_updates(graph, updates))

    def flush(self) -> None:
        """Return once Kafka has all that was sent."""
        self._sender.flush()

    def wait(self, timeout_s: float | None = 60) -> None:
        """Return once the engines have published the changes for all that was sent, or have rejected it."""
        self.flush()
        with self._broker.explaining():
            Waiter(self._broker, timeout_s).published(self._sender.graphs or None)

    def follow(
        self, graph: str | None = None, *, start: Start = "current", idle_timeout_s: float | None = None
    ) -> Iterator[Commit]:
        """The commits of one graph or of all, in order per shard, without gap or overlap.

        `start` is "current" for a snapshot of the rows as they are now and then what follows, "end" for
        only what follows, or "beginning". It ends once nothing has come for `idle_timeout_s`.
        """
        with self._broker.explaining():
            return self._explained(gather(follow_changes(self._broker, graph, start, idle_timeout_s)))

    def _explained(self, commits: Iterator[Commit]) -> Iterator[Commit]:
        with self._broker.explaining():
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


def _checked(update: Any) -> Update:
    if not isinstance(update, tuple | list) or not 1 <= len(update) <= 3:
        raise BadInputError("expected (source, target, weight), (source, target) or (vertex,)")
    if len(update) == 1:
        return (vertex_text(_plain(update[0]), "vertex"),)
    weight = _plain(update[2]) if len(update) == 3 else 1
    source, target = vertex_text(_plain(update[0]), "source"), vertex_text(_plain(update[1]), "target")
    return source, target, None if weight is None else checked_weight(weight)


def _plain(value: object) -> object:
    """NumPy's scalars, for example, as Python's."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    return str(value) if isinstance(value, str) else value
