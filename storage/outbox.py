"""A followed graph's outbox: nodes in the user's database that list the relationships and nodes that have changed.

An entry has only element ids. Its reader looks up their present state, so entries may be read twice and in any order.
"""

from typing import NamedTuple

from pathwatch.storage import rechecks
from pathwatch.storage.database import Database
from pathwatch.storage.errors import check_version
from pathwatch.storage.schema import quoted

VERSION = 1
ENTRY_IDS = 1000  # a larger transaction makes several entries
MOST_ENTRIES, MOST_IDS = 2000, 10_000  # to read at a time


class Entries(NamedTuple):
    names: list[list[str]]  # each one's element id, which Neo4j reuses, and its own id
    links: set[str]
    nodes: set[str]
    lost: bool  # someone else has deleted entries

    @property
    def are_all(self) -> bool:
        return len(self.names) < MOST_ENTRIES and len(self.links) + len(self.nodes) < MOST_IDS


class Outbox:
    def __init__(self, database: Database, prefix: str, graph: str) -> None:
        self._database, self._graph = database, graph
        self.label = f"{_label_start(prefix)}{graph}"
        self._entry = f"(entry:{quoted(self.label)})"

    @staticmethod
    def graphs(database: Database, prefix: str) -> set[str]:
        """The graphs whose outbox has entries."""
        labels, start = database.query("CALL db.labels()")[1], _label_start(prefix)
        return {label.removeprefix(start) for (label,) in labels if label.startswith(start)}

    def count(self) -> int:
        return int(self._database.query(f"MATCH {self._entry} RETURN count(entry)")[1][0][0])

    def has_entry_until(self, time: int) -> bool:
        statement = f"MATCH {self._entry} WHERE entry.at <= $time RETURN 1 LIMIT 1"
        return bool(self._database.query(statement, {"time": time})[1])

    def read(self) -> Entries:
        names, all_links, all_nodes, any_lost = [], set[str](), set[str](), False
        for element, version, name, links, nodes, lost in self._database.stream(
            f"MATCH {self._entry} WITH entry LIMIT {MOST_ENTRIES} "
            "RETURN elementId(entry), entry.version, entry.id, entry.links, entry.nodes, entry.lost",
            page_rows=100,
        ):
            check_version(version, VERSION)
            names.append([element, name])
            all_links.update(links or ())
            all_nodes.update(nodes or ())
            any_lost |= bool(lost)
            if len(all_links) + len(all_nodes) >= MOST_IDS:
                break
        return Entries(names, all_links, all_nodes, any_lost)

    def acknowledge(self, entries: Entries, shards: int) -> None:
        """Delete entries whose updates Kafka has committed, and have the store check their nodes."""
        with self._database.transaction("delete the outbox entries that have been read") as tx:
            tx.run(
                "UNWIND $names AS name MATCH (entry) WHERE elementId(entry) = name[0] "
                "AND $label IN labels(entry) AND coalesce(entry.id, '') = coalesce(name[1], '') DETACH DELETE entry",
                names=entries.names,
                label=self.label,
            )
            if entries.nodes:
                rechecks.request(tx, self._graph, shards, list(entries.nodes))

    def probe(self) -> str | None:
        """Write an empty entry, and return the installation of the trigger that has marked it, if one has."""
        [[element, name]] = self._database.query(
            f"CREATE {self._entry} SET entry = {{version: {VERSION}, id: randomUUID(), at: timestamp(), "
            "links: [], nodes: [], lost: false, seen_by: ''} RETURN elementId(entry), entry.id"
        )[1]
        with self._database.transaction("show whether the trigger runs") as tx:
            found = tx.run(
                "MATCH (entry) WHERE elementId(entry) = $element AND entry.id = $name "
                "WITH entry, entry.seen_by AS seen_by DELETE entry RETURN seen_by",
                element=element,
                name=name,
            )
        return next((seen_by for (seen_by,) in found if seen_by), None)

    def delete_some(self) -> bool:
        """Returns whether there were any. A trigger that is running after all takes them for lost, as it should."""
        statement = f"MATCH {self._entry} WITH entry LIMIT {MOST_ENTRIES} DETACH DELETE entry RETURN count(*)"
        return bool(self._database.query(statement)[1][0][0])


def is_outbox_of(graph: str, label: str) -> bool:
    """Under any prefix."""
    return label == _label_start(label.partition("/")[2].partition("/")[0]) + graph


def _label_start(prefix: str) -> str:
    return f"PathwatchOutbox/{prefix}/"
