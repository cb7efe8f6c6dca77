"""The APOC trigger that notes each change to a followed graph in its outbox, within the user's own transaction.

An error in a trigger fails that transaction. So the statement reads nothing of a deleted node or relationship
but its id, its type and its start, and is tried out before it is installed.
"""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pathwatch.storage.database import Database
from pathwatch.storage.errors import BadQueryError, NotAllowedError, StoreError, TriggerError
from pathwatch.storage.outbox import ENTRY_IDS, VERSION, Outbox
from pathwatch.storage.schema import Nodes, quoted

_CONNECTOR = "; or follow the Neo4j connector's topic instead, as a source"
_REMEDIES = {
    "ProcedureNotFound": "Neo4j has no APOC: put APOC Core in its plugins folder",
    "sandboxed": "set dbms.security.procedures.unrestricted=apoc.trigger.* in neo4j.conf",
    "apoc.trigger.enabled": "set apoc.trigger.enabled=true and apoc.trigger.refresh=1000 in apoc.conf",
}

# A node is noted if its label or key changes, or if the user changes its results, as `SET n = $map` does.
_STATEMENT = """
    FOREACH (entry IN coalesce($assignedLabels[$outbox], []) | SET entry.seen_by = $installation)
    WITH coalesce($metaData.app, '') <> 'pathwatch' AS is_theirs
    WITH is_theirs, reduce(found = [], name IN $properties | found
        + coalesce($assignedRelationshipProperties[name], []) + coalesce($removedRelationshipProperties[name], [])
    ) AS of_links, reduce(found = [], name IN [$key] + [name IN $result_properties WHERE is_theirs] | found
        + coalesce($assignedNodeProperties[name], []) + coalesce($removedNodeProperties[name], [])
    ) AS of_nodes
    WITH COLLECT {{
        UNWIND $createdRelationships + $deletedRelationships + [change IN of_links | change.relationship] AS r
        WITH r WHERE type(r) = $type RETURN DISTINCT elementId(r)
    }} AS links, COLLECT {{
        UNWIND coalesce($assignedLabels[$label], []) + coalesce($removedLabels[$label], []) + [
            change IN of_nodes
            WHERE CASE WHEN change.node IN $deletedNodes THEN false ELSE $label IN labels(change.node) END | change.node
        ] + [
            start IN [r IN $deletedRelationships WHERE is_theirs AND type(r) IN $result_types | startNode(r)]
            WHERE CASE WHEN start IN $deletedNodes THEN false ELSE $label IN labels(start) END
        ] AS n
        WITH n WHERE NOT n IN $deletedNodes RETURN DISTINCT elementId(n)
    }} AS nodes, is_theirs AND $removedLabels[$outbox] IS NOT NULL AS lost
    UNWIND range(0, CASE WHEN size(links) > size(nodes) THEN size(links) ELSE size(nodes) END, {ids}) AS at
    WITH links[at..at + {ids}] AS links, nodes[at..at + {ids}] AS nodes, lost, at
    WHERE lost OR size(links) + size(nodes) > 0 OR (at = 0 AND $removedLabels[$label] IS NOT NULL)
    CREATE (:{outbox} {{version: {version}, id: randomUUID(), at: timestamp(), links: links, nodes: nodes, lost: lost}})
"""
_NO_CHANGES: dict[str, Any] = {
    **{name: [] for name in ("createdRelationships", "deletedRelationships", "deletedNodes")},
    **{f"{verb}{what}": {} for verb in ("assigned", "removed") for what in ("Labels", "NodeProperties")},
    **{name: {} for name in ("assignedRelationshipProperties", "removedRelationshipProperties", "metaData")},
}


class Trigger:
    def __init__(self, database: Database, prefix: str, graph: str) -> None:
        self._database = database
        self.name = f"{_name_start(prefix)}{graph}"
        self.outbox = Outbox(database, prefix, graph)
        self.statement = _STATEMENT.format(outbox=quoted(self.outbox.label), ids=ENTRY_IDS, version=VERSION)

    def parameters(self, nodes: Nodes, kind: str, properties: list[str], views: list[str]) -> dict[str, Any]:
        """Those of the statement's parameters that are the same in each transaction and installation."""
        return nodes._asdict() | {
            "outbox": self.outbox.label,
            "type": kind,
            "properties": properties,
            "result_properties": [f"{view}_{name}" for view in views for name in ("distance", "root")],
            "result_types": [view.upper() for view in views],
        }

    def install(self, nodes: Nodes, kind: str, properties: list[str], views: list[str], settings: str) -> str:
        """Returns the id of the installation, which is a new one unless the same trigger was there and running.

        `settings` is all else that says how relationships are read, so that a change to it makes a new installation.
        """
        statement, wanted = self.statement, self.parameters(nodes, kind, properties, views) | {"settings": settings}
        with _explained():
            if (
                (found := _installed(self._database).get(self.name))
                and found[0] == statement
                and wanted.items() <= found[1].items()
            ):
                return str(found[1]["installation"])
            parameters = wanted | {"installation": (installation := secrets.token_hex(8))}
            self._database.query(statement, parameters | _NO_CHANGES)
            self._database.query_system(
                "CALL apoc.trigger.install($database, $name, $statement, {phase: 'before'}, {params: $parameters})",
                {"name": self.name, "statement": statement, "parameters": parameters},
            )
        return installation

    def period(self) -> str | None:
        """Names the time since the trigger was installed or the database started, or None if it is not installed.

        Between two periods writes may have gone unnoted, as when Neo4j ran without APOC or was restored from a backup.
        """
        with _explained():
            _, parameters = _installed(self._database).get(self.name, ("", {}))
        if "installation" not in parameters:
            return None
        return "/".join([parameters["installation"], *_starts(self._database)])

    def uninstall(self) -> None:
        """It goes on running until APOC next looks at its triggers."""
        with _explained():
            self._database.query_system("CALL apoc.trigger.drop($database, $name)", {"name": self.name})

    def is_running(self, installation: str | None = None) -> bool:
        """Whether this installation, or any, reacts to a write now."""
        with _explained():
            seen_by = self.outbox.probe()
        return seen_by is not None and installation in (None, seen_by)


def followed_graphs(database: Database, prefix: str) -> set[str]:
    """The graphs that have a trigger or entries in an outbox."""
    graphs = Outbox.graphs(database, prefix)
    with suppress(TriggerError), _explained():
        for name in _installed(database):
            if name.startswith(_name_start(prefix)):
                graphs.add(name.removeprefix(_name_start(prefix)))
    return graphs


def committing_transactions(database: Database) -> set[str]:
    """Those that may be past the point at which triggers run, although no reader sees their writes yet."""
    _, found = database.query(
        "SHOW TRANSACTIONS YIELD transactionId, status "
        "WHERE status <> 'Running' AND NOT status STARTS WITH 'Terminated' RETURN transactionId"
    )
    return {name for (name,) in found}


def _starts(database: Database) -> list[str]:
    """When the server and the database started, and the database's id.

    Enterprise Edition restores a database while the server runs. Community Edition starts both together, but does not
    record that for the database.
    """
    starts = []
    with suppress(BadQueryError, NotAllowedError):  # a hosted service may hide it
        jvm = "CALL dbms.queryJmx('java.lang:type=Runtime') YIELD attributes RETURN attributes.StartTime.value"
        starts.append(str(database.query(jvm)[1][0][0]))
    # A cluster has a row for each server, without an id where the database is offline.
    [latest] = database.query_system(
        "SHOW DATABASES YIELD name, databaseID, lastStartTime WHERE name = toLower($database) "
        "RETURN toString(max(lastStartTime)), max(databaseID)",
        {},
    )
    return starts + [str(value) for value in latest]


def _installed(database: Database) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each trigger's statement and parameters, by name. A paused one has no parameters."""
    show = "CALL apoc.trigger.show($database) YIELD name, query, params, paused RETURN name, query, params, paused"
    return {
        name: (re.sub(r"^CYPHER \d+ ", "", query), {} if paused else params)  # APOC 2025.03 and later add the version
        for name, query, params, paused in database.query_system(show, {})
    }


def _name_start(prefix: str) -> str:
    return f"pathwatch/{prefix}/"


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except NotAllowedError:
        raise TriggerError(f"follow needs a Neo4j user who may install APOC triggers: an admin{_CONNECTOR}") from None
    except StoreError as error:
        cause = f"{getattr(error.__cause__, 'code', '')} {error}"
        if remedy := next((text for sign, text in _REMEDIES.items() if sign in cause), None):
            raise TriggerError(f"follow needs APOC's triggers; {remedy}, and restart Neo4j{_CONNECTOR}") from None
        raise
