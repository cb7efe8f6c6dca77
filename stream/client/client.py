"""A small client for programs that send updates or follow changes. Any other Kafka client works as well."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import msgspec

from pathwatch.engines.core.ops import CheckedUpdate
from pathwatch.engines.core.rows import Update
from pathwatch.errors import BadInputError
from pathwatch.stream.client.commits import Commit, group_into_commits
from pathwatch.stream.client.sender import Sender
from pathwatch.stream.client.tailing import Start, check_graph, follow_changes, follow_topic
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config, parse_kafka
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.records.alerts import decode_alert
from pathwatch.stream.records.forwarding import decode_rejection
from pathwatch.updates.checks import Checker
from pathwatch.updates.messages import encode_updates

T = TypeVar("T")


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

    def send(self, updates: Iterable[Update | dict[str, Any]], graph: str | None = None) -> None:
        """Queue one message, which is applied whole or not at all.

        Updates are the tuples that `Graph.apply` takes, with text or whole numbers as vertices, or dicts with
        the fields of any update in a message, such as a link's. `graph` may be left out if only one is
        configured. Sending many updates per message is far faster.
        """
        checked = []
        for position, update in enumerate(updates):
            try:
                checked.append(self._checker.check_python(update))
            except BadInputError as error:
                raise BadInputError(f"update {position}, {update!r:.200}: {error}") from None
        self._send(checked, graph)

    def add_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        """Queue a message that makes the vertex a root. `view` may be left out if the graph has only one tree."""
        self._send([self._checker.check_python({"op": "add_root", "vertex": vertex, "view": view})], graph)

    def remove_root(self, vertex: str | int, view: str | None = None, graph: str | None = None) -> None:
        self._send([self._checker.check_python({"op": "remove_root", "vertex": vertex, "view": view})], graph)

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

    def alerts(
        self,
        graph: str | None = None,
        *,
        start: Literal["beginning", "end"] = "beginning",
        idle_timeout_s: float | None = None,
    ) -> Iterator[dict[str, Any]]:
        """The alerts of one graph or of all, as the dicts that the topic has, in order per shard."""
        with self._broker.translate_errors():
            check_graph(self._broker, graph)
        alerts = self._follow_topic("alerts", decode_alert, start, idle_timeout_s)
        return (alert for alert in alerts if graph in (None, alert["graph"]))

    def rejections(
        self, *, start: Literal["beginning", "end"] = "beginning", idle_timeout_s: float | None = None
    ) -> Iterator[dict[str, Any]]:
        """The messages that the worker has rejected, whoever sent them, as dicts with the `reason`."""
        return self._follow_topic("rejected", decode_rejection, start, idle_timeout_s)

    def _follow_topic(
        self, name: str, decode: Callable[[Any], object], start: Start, idle_timeout_s: float | None
    ) -> Iterator[dict[str, Any]]:
        if start not in ("beginning", "end"):
            raise BadInputError(f"start must be 'beginning' or 'end', not {start!r}")
        with self._broker.translate_errors():
            records = follow_topic(self._broker, name, start, idle_timeout_s)
        return self._with_translated_errors(msgspec.to_builtins(decode(record)) for record in records)

    def _with_translated_errors(self, items: Iterator[T]) -> Iterator[T]:
        with self._broker.translate_errors():
            yield from items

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
