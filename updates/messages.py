"""The format of the updates topic. A message is accepted whole, or refused whole with a reason."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import CheckedUpdate, TwoWayUpdate
from pathwatch.errors import BadInputError, shown, suggest
from pathwatch.updates._scanner import Scanner
from pathwatch.updates._update_writer import write_message
from pathwatch.updates.checks import Checker, fields_of
from pathwatch.updates.json_values import MAX_MESSAGE_BYTES, check_depth, check_size, parse_json
from pathwatch.updates.rules import GraphRules
from pathwatch.updates.times import Seconds, TimeReader


class UpdateReader:
    """Turns messages into batches, by the rules of the graph that each is for. For one thread at a time."""

    def __init__(self, graphs: Mapping[str, GraphRules], times: TimeReader | None = None) -> None:
        self._checkers = {name: Checker(name, config, times) for name, config in graphs.items()}
        self._scanner = Scanner(self._checkers)
        self._only = next(iter(graphs)) if len(graphs) == 1 else None

    def read(
        self, message: bytes | None, default_graph: str | None = None, sent_at: float = math.inf
    ) -> tuple[str, Batch]:
        """The graph that a message is for, and its updates. None may have a time far ahead of `sent_at`."""
        scanned = None
        if message and len(message) <= MAX_MESSAGE_BYTES:
            scanned = self._scanner.read(message, default_graph or self._only, sent_at)
        return scanned or self.read_document(parse_json(message), default_graph, sent_at)

    def read_document(self, document: Any, default_graph: str | None, sent_at: float = math.inf) -> tuple[str, Batch]:
        """The general reader, for a message that has been parsed."""
        if type(document) is dict and "updates" not in document:
            graph = self.graph(document.get("graph", default_graph))
            batch, checker = Batch(), self._checkers[graph]
            checker.sent_at = sent_at
            checker.add(batch, document)
            return graph, batch
        if type(document) is dict:
            if clash := document.keys() & {"op", "source", "target", "weight", "reverse_weight", "vertex", "link"}:
                raise BadInputError(f"a message with 'updates' cannot also have {min(clash)!r}")
            check_depth(value for key, value in document.items() if key != "updates")
            named, items = document.get("graph"), document["updates"]
            if type(items) is not list:
                raise BadInputError(f"'updates' must be an array, not {shown(items)}")
        elif type(document) is list:
            named, items = None, document
        else:
            raise BadInputError(f"a message must be an object or an array, not {shown(document)}")
        if named is None:
            named = next((item["graph"] for item in items if type(item) is dict and "graph" in item), default_graph)
        graph = self.graph(named)
        batch, checker = Batch(), self._checkers[graph]
        checker.sent_at = sent_at
        shared_time = document.get("time") if type(document) is dict and checker.has_clock else None
        if shared_time is not None:
            shared_time = Seconds(checker.time_of(shared_time))
        for position, item in enumerate(items):
            try:
                if type(item) is not dict:
                    raise BadInputError(f"must be an object, not {shown(item)}")
                if item.get("graph", graph) != graph:
                    raise BadInputError(f"is for another graph than {graph!r}, but a message is for one graph")
                is_untimed = shared_time is not None and item.get("time") is None
                checker.add(batch, item | {"time": shared_time} if is_untimed else item)
            except BadInputError as error:
                raise BadInputError(f"updates[{position}]: {error}") from None
        return graph, batch

    def graph(self, name: object) -> str:
        """The graph that a message names, or for None the only one."""
        if name is None:
            if self._only is None:
                raise BadInputError(f"no graph is named; {suggest('', self._checkers)}")
            return self._only
        if type(name) is not str:
            raise BadInputError(f"'graph' must be text, not {shown(name)}")
        if name not in self._checkers:
            raise BadInputError(f"unknown graph {shown(name)}; {suggest(name, self._checkers)}")
        return name

    def checker(self, graph: str) -> Checker:
        return self._checkers[graph]

    def check(self, graph: str, fields: dict[str, Any]) -> CheckedUpdate:
        """One update, from fields like those of a message."""
        return self._checkers[graph].check(fields)


def encode_updates(graph: str | None, updates: Iterable[CheckedUpdate]) -> bytes:
    """One message that holds all the updates."""
    if isinstance(updates, Batch):
        message = write_message(graph, updates)
    elif TwoWayUpdate in map(type, listed := list(updates)):  # the worker expands it, as it knows the graph
        named = {} if graph is None else {"graph": graph}
        message = msgspec.json.encode(named | {"updates": list(map(fields_of, listed))})
    else:
        message = write_message(graph, Batch(listed))
    check_size(message)
    return message
