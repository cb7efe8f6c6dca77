"""The *host* graph: the user's own graph in Neo4j, on whose nodes the store writes.

This module reads the host graph, and checks that no view overwrites its relationship types or properties.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pathwatch.engines.core.rows import SHAPES
from pathwatch.storage import schema
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.errors import CollisionError
from pathwatch.storage.schema import Nodes, quoted

SOME_NODES = "UNWIND $nodes AS id MATCH (v) WHERE elementId(v) = id WITH v"


def count_relationships(database: Database, kind: str) -> int:
    return int(database.query(f"MATCH ()-[r:{quoted(kind)}]->() RETURN count(r)")[1][0][0])


def read_relationships(
    database: Database, nodes: Nodes, kind: str, weight: str | None, time: str | None, only: list[str] | None = None
) -> Iterator[list[Any]]:
    """Each relationship's element id, the keys of its ends, its weight and its time, fetched a page at a time.

    `only` has the element ids to look up.
    """
    key = quoted(nodes.key)
    value = f"r.{quoted(weight)}" if weight else "1"
    when = f"toStringOrNull(r.{quoted(time)})" if time else "null"
    # Not from node to node: a write to a node's other relationships could then hide one from the scan.
    found = f"MATCH ()-[r:{quoted(kind)}]->()"
    if only is not None:
        found = "UNWIND $only AS id MATCH ()-[r]->() WHERE elementId(r) = id"
    return database.stream(
        f"{found} WITH r, startNode(r) AS a, endNode(r) AS b "
        "WHERE type(r) = $type AND $label IN labels(a) AND $label IN labels(b) "
        f"RETURN elementId(r), a.{key}, b.{key}, {value}, {when}",
        {"only": only, "type": kind, "label": nodes.label},
    )


def relationships_at(database: Database, kind: str, elements: list[str]) -> set[str]:
    """The element ids of the relationships of these nodes.

    It reads them twice. Neo4j rearranges them once, when a node gets many, and a reader may miss some just then.
    """
    statement = f"{SOME_NODES} MATCH (v)-[r:{quoted(kind)}]-() RETURN elementId(r)"
    return {element for _ in range(2) for (element,) in database.stream(statement, {"nodes": elements})}


def keys_of(database: Database, nodes: Nodes, elements: list[str]) -> set[str]:
    """Of those of these nodes that have the label and a key."""
    statement = f"{SOME_NODES} WHERE v:{quoted(nodes.label)} RETURN {nodes.name('v')}"
    return {key for (key,) in database.query(statement, {"nodes": elements})[1] if key is not None}


def shared_key(database: Database, nodes: Nodes, among: list[str] | None = None) -> str | None:
    """A key that two nodes have, counting 7 and "7" as one."""
    every = f"MATCH {nodes.every('v')}" if among is None else f"UNWIND $keys AS row {nodes.find('v', 'row')}"
    _, found = database.query(
        f"{every} WITH {nodes.name('v')} AS key, count(*) AS nodes "
        "WHERE nodes > 1 AND key IS NOT NULL RETURN key LIMIT 1",
        {"keys": among},
    )
    return found[0][0] if found else None


def count_rows(database: Database, graph: str, nodes: Nodes, view: str, shape: str) -> int:
    """How many of a view's rows the user's nodes hold."""
    if not SHAPES[shape].is_by_vertex:
        statements = schema.STATEMENTS[shape](view, nodes)
        count = f"MATCH ()-[r:{statements.type}]->() WHERE {statements.is_ours} RETURN count(r)"
        return int(database.query(count, {"graph": graph, "prefix": f"{graph}/"})[1][0][0])
    holders = f"{nodes.every('v')} WHERE v.`{view}_distance` IS NOT NULL AND v.{quoted(nodes.key)} IS NOT NULL"
    return int(database.query(f"MATCH {holders} RETURN count(v)")[1][0][0])


def check_names(database: Database, graph: str, nodes: Nodes, shapes: Mapping[str, str]) -> None:
    """Refuse a new view whose relationship type or properties are in use.

    The store would leave the user's relationships alone, but the user's queries would find its own among them.
    """
    for view in shapes:

        def is_stored(cursor: Cursor, view: str = view) -> bool:
            return view in cursor.shapes or cursor.position < 0  # during a reload it lists only some of its views

        pattern = f"()-[:{quoted(view.upper())}]->()"
        _refuse_if_used(database, graph, view, f"relationships of the type {view.upper()}", pattern, is_stored)
    check_properties(database, graph, nodes, shapes)


def check_properties(database: Database, graph: str, nodes: Nodes, shapes: Mapping[str, str]) -> None:
    """Refuse a new view that would overwrite properties of the user's."""
    for view, shape in shapes.items():

        def is_stored(cursor: Cursor, view: str = view, shape: str = shape) -> bool:
            return cursor.shapes.get(view) == shape

        if not SHAPES[shape].is_by_vertex:
            continue
        for name in (f"{view}_distance", f"{view}_root"):
            holders = f"{nodes.every('v')} WHERE v.{quoted(name)} IS NOT NULL"
            what = f":{nodes.label or 'Vertex'} nodes with the property {name}"
            _refuse_if_used(database, graph, view, what, holders, is_stored)


def _refuse_if_used(
    database: Database, graph: str, view: str, what: str, pattern: str, is_stored: Callable[[Cursor], bool]
) -> None:
    def is_new() -> bool:
        return not any(cursor.graph == graph and is_stored(cursor) for cursor in database.cursors().values())

    # It asks twice, as another worker may have begun the view in between.
    if is_new() and database.query(f"MATCH {pattern} RETURN 1 LIMIT 1", {"graph": graph})[1] and is_new():
        raise CollisionError(graph, view, what)
