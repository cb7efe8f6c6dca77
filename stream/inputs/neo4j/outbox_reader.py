"""Turns a followed graph's outbox, and an import when one is due, into update messages. It blocks on Neo4j.

Each round reads the present state of what has changed, so the last message about a relationship is always right. An
import goes on between the outbox's rounds. It passes over what those have sent, as its own rows may be older.
"""

import copy
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from pathwatch.engines.core.ops import CheckedUpdate
from pathwatch.errors import BadInputError
from pathwatch.storage import host, rechecks
from pathwatch.storage.database import Database
from pathwatch.storage.outbox import Entries, Outbox
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.neo4j.importing import Imported, LinkReader, deletion
from pathwatch.stream.inputs.topics.formats import HOSTED_LINKS
from pathwatch.stream.records.progress import FollowProgress
from pathwatch.stream.store.store_access import nodes_of
from pathwatch.updates.messages import encode_updates

IMPORT_ROWS = 5000  # per round
MESSAGE_UPDATES = 10_000
MOST_LEFT_OUT = 3  # every progress record has their reasons


class Round(NamedTuple):
    messages: list[bytes]
    progress: FollowProgress  # to commit with them
    entries: Entries  # to acknowledge once they are committed


class _Import:
    def __init__(self, period: str, known: Imported, rows: Iterator[list[Any]], total: int) -> None:
        self.period, self.known, self.rows, self.total = period, known, rows, total
        self.sent: set[str] = set()  # the elements that the outbox has had meanwhile
        self.done = 0


class OutboxReader:
    """After an error, make a new one from the progress that was last committed."""

    def __init__(
        self, database: Database, outbox: Outbox, graph: str, config: GraphConfig, progress: FollowProgress
    ) -> None:
        assert config.neo4j is not None
        self._database, self._outbox, self._graph, self._config = database, outbox, graph, config
        self._host, self._nodes = config.neo4j, nodes_of(config)
        self._links = LinkReader(config, self._leave_out)
        self.progress = copy.deepcopy(progress)
        self.importing: _Import | None = None

    def start_import(self, period: str, known: Imported) -> None:
        total = host.count_relationships(self._database, self._host.type)
        self.importing = _Import(period, known, self._relationships(None), total)
        shared_key = host.shared_key(self._database, self._nodes)
        self.progress = FollowProgress(shared_key=shared_key, timing=self._config.timing, host=self._host)
        rechecks.request_all(self._database, self._graph, self._config.shards)

    def next_round(self) -> Round:
        entries = self._outbox.read()
        if entries.nodes or (entries.names and self.progress.shared_key is not None):
            self._check_keys(list(entries.nodes))
        updates = self._changes(entries) if entries.links or entries.nodes else []
        if entries.lost or (self.progress.more_left_out and not self.progress.left_out and not self.importing):
            self.importing, self.progress.imported_in = None, ""
        elif self.importing:
            updates += self._import_some(self.importing)
        return Round(list(self._messages(updates)), copy.deepcopy(self.progress), entries)

    def _changes(self, entries: Entries) -> list[CheckedUpdate]:
        elements = entries.links
        if nodes := list(entries.nodes):
            elements = elements | host.relationships_at(self._database, self._host.type, nodes)
        for element in self.progress.left_out.keys() & elements:
            del self.progress.left_out[element]
        if self.importing:
            self.importing.sent |= elements
            for element in elements:
                self.importing.known.links.pop(HOSTED_LINKS + element, None)
        return self._links.present_state(elements, self._relationships(list(elements)))

    def _check_keys(self, elements: list[str]) -> None:
        database, nodes, was = self._database, self._nodes, self.progress.shared_key
        if was is None:
            self.progress.shared_key = host.shared_key(database, nodes, list(host.keys_of(database, nodes, elements)))
        elif host.shared_key(database, nodes, [was]) is None:
            self.progress.shared_key = host.shared_key(database, nodes)
            rechecks.request_all(database, self._graph, self._config.shards)  # the node that stays may lack rows

    def _import_some(self, importing: _Import) -> list[CheckedUpdate]:
        if rows := list(itertools.islice(importing.rows, IMPORT_ROWS)):
            importing.done += len(rows)
            return list(self._links.differences((it for it in rows if it[0] not in importing.sent), importing.known))
        gone = importing.known.links
        updates = [deletion(gone.popitem()[0]) for _ in range(min(len(gone), MESSAGE_UPDATES))]
        if not gone:
            self.importing, self.progress.imported_in = None, importing.period
        return updates

    def _relationships(self, only: list[str] | None) -> Iterator[list[Any]]:
        it = self._host
        return host.read_relationships(self._database, self._nodes, it.type, it.weight, it.time, only)

    def _leave_out(self, row: list[Any], reason: str) -> None:
        if len(self.progress.left_out) < MOST_LEFT_OUT:
            self.progress.left_out[row[0]] = reason[:400]
        else:
            self.progress.more_left_out = True

    def _messages(self, updates: list[CheckedUpdate], size: int = MESSAGE_UPDATES) -> Iterator[bytes]:
        for start in range(0, len(updates), size):
            try:
                yield encode_updates(self._graph, part := updates[start : start + size])
            except BadInputError:  # its keys are long
                if size == 1:
                    raise
                yield from self._messages(part, size // 10)
