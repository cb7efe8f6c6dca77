"""Compares a view's rows with what the user's nodes hold, and gives the writes that make them agree.

The store finds a node by its key. So what it wrote is missing or misplaced once a node comes late, is made anew, or
changes its key or label. The comparison covers all nodes, or only some and their relationships.
"""

from collections.abc import Iterator
from typing import Any

from pathwatch.engines.encoding.fold import Fold
from pathwatch.storage.backlog import Backlog, Strays
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.host import SOME_NODES, keys_of
from pathwatch.storage.schema import (
    OURS,
    STATEMENTS,
    PairStatements,
    RouteStatements,
    Statements,
    TreeStatements,
    quoted,
)

Held = dict[tuple[Any, ...], str]  # values as Neo4j has them, with the element id of their node or relationship


class Comparison:
    def __init__(self, database: Database, cursor: Cursor, nodes: list[str] | None) -> None:
        """`nodes` are element ids, or None for all."""
        self._database, self._nodes, self._some = database, cursor.nodes, nodes
        self._graph = cursor.graph
        self._prefix = RouteStatements.prefix(cursor.graph, cursor.shard)
        self._keys = None if nodes is None else keys_of(database, cursor.nodes, nodes)

    def repairs(self, view: str, rows: Fold) -> Iterator[Backlog]:
        """Each is for one transaction. What is misplaced goes before anything is written."""
        statements, strays, missing = STATEMENTS[rows.shape.name](view, self._nodes), Strays(), []
        candidates = rows.snapshot() if self._keys is None else rows.naming(self._keys)
        if isinstance(statements, PairStatements):
            held = self._relationships(statements, statements.values, strays)
            missing = [row for row in candidates if not held.pop(tuple(statements.row(row, self._prefix)), None)]
        else:
            held, distances = self._relationships(statements, (), strays), self._distances(statements, strays)
            for row in candidates:
                has_parent = row.via is None or bool(held.pop((row.vertex, row.via), ""))
                is_covered = self._keys is None or row.vertex in self._keys
                if (is_covered and not distances.pop((row.vertex, row.new, row.root), None)) or not has_parent:
                    missing.append(row)
            strays.nodes += distances.values()
        strays.relationships += held.values()

        size, nodes, relationships = self._database.transaction_rows, strays.nodes, strays.relationships
        while nodes or relationships or missing:
            backlog = Backlog(strays={view: Strays(nodes[:size], relationships[:size])})
            del nodes[:size], relationships[:size]
            if not (nodes or relationships):
                backlog.add(view, rows.shape, missing[:size])
                del missing[:size]
            yield backlog

    def _relationships(self, statements: Statements, values: tuple[str, ...], strays: Strays) -> Held:
        kind = statements.type
        found = f"MATCH ()-[r:{kind}]->()" if self._some is None else f"{SOME_NODES} MATCH (v)-[r:{kind}]-()"
        columns = ", ".join([self._vertex("a"), self._vertex("b"), *(f"r.{value}" for value in values)])
        statement = (
            f"{found} WITH DISTINCT r, startNode(r) AS a, endNode(r) AS b WHERE {statements.is_ours} "
            f"RETURN elementId(r), {columns}"
        )
        return self._read(statement, strays.relationships)

    def _distances(self, tree: TreeStatements, strays: Strays) -> Held:
        distance, root = f"v.{tree.distance}", f"v.{tree.root}"
        # On a node with another label, properties of these names may be the user's own.
        if self._some is None:
            was_ours = f"{tree.is_marked_root} OR EXISTS {{ (v)-[r:{tree.type}]-() WHERE {OURS} }}"
        else:  # the trigger names only nodes that have had the label
            was_ours = f"{distance} IS NOT NULL AND {root} IS NOT NULL"
        return self._read(
            f"{'MATCH (v)' if self._some is None else SOME_NODES} WHERE coalesce({distance}, {root}) IS NOT NULL "
            f"AND (v:{quoted(self._nodes.label)} OR ({was_ours})) "
            f"RETURN elementId(v), {self._vertex('v')}, {distance}, {root}",
            strays.nodes,
        )

    def _vertex(self, variable: str) -> str:
        return f"CASE WHEN {variable}:{quoted(self._nodes.label)} THEN {self._nodes.name(variable)} END"

    def _read(self, statement: str, doubles: list[str]) -> Held:
        held: Held = {}
        parameters = {"nodes": self._some, "graph": self._graph, "prefix": self._prefix}
        for element, *values in self._database.stream(statement, parameters):
            is_ours = all(value is None or isinstance(value, str | float | int) for value in values)
            if not is_ours or held.setdefault(tuple(values), element) != element:
                doubles.append(element)
        return held
