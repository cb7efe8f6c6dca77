"""Writes a shard's backlog to Neo4j, in one transaction with its cursor.

A transaction first locks the cursor and checks that it has not changed. So a write whose outcome
was unknown, or a second worker, can never apply a row twice.
"""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import msgspec
import neo4j

from pathwatch.storage import indexes, schema
from pathwatch.storage.backlog import Backlog, Pending
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database, Transaction, to_cursor
from pathwatch.storage.errors import ConflictError, CursorMovedError, RowsMissingError
from pathwatch.storage.host import check_names
from pathwatch.storage.schema import Nodes, PairStatements, RouteStatements, TreeStatements

STATEMENT_ROWS = 20_000
MAX_CACHED_PARENTS = 1_000_000
ATTEMPTS = 5  # of a transaction that conflicts with those of the user or of another graph

# Per tree and vertex, the parent and root that we last wrote, and the node's element id.
StoredParents = dict[str, dict[str, tuple[str | None, str | None, str]]]


class Writer:
    """A writer cannot be used after an error: create a new one from the cursor that Neo4j has."""

    def __init__(self, database: Database, cursor: Cursor, nodes: Nodes | None = None) -> None:
        """`nodes` is used only if the cursor has never been written."""
        self.cursor = cursor
        self.nodes = nodes if nodes and not cursor.writes else cursor.nodes
        self.rows_sent = 0  # so far, also in a transaction that has not ended
        self._database = database
        self._indexed: set[str] = set()
        self._parents: StoredParents = {}

    def write(self, backlog: Backlog, **cursor_fields: Any) -> None:
        """Write the backlog, and set these fields of the cursor."""
        if self.nodes.label:
            shapes = dict(view.split(":") for view in cursor_fields.get("views", ()))
            check_names(
                self._database, self.cursor.graph, self.nodes, dict(shapes.items() - self.cursor.shapes.items())
            )
        for view, pending in backlog.tables.items():
            statements = _statements(view, pending.shape.name, self.nodes)
            if statements.index and view not in self._indexed:
                indexes.create(self._database, [statements.index])
                self._indexed.add(view)
        conflicts, sent = itertools.count(1), self.rows_sent
        while True:
            try:
                if self._transact(backlog, cursor_fields):
                    return
            except ConflictError:
                if next(conflicts) == ATTEMPTS:
                    raise
                self._parents, self.rows_sent = {}, sent

    def _transact(self, backlog: Backlog, cursor_fields: dict[str, Any]) -> bool:
        """False if the views to drop need a further transaction."""
        with self._database.turn(len(backlog)), self._database.transaction("finish a write") as tx:
            write = _Write(tx, self.cursor, self.nodes, self._parents, self._count)
            if done := write.drop(backlog.dropped, self._database.transaction_rows):
                write.rows(backlog, cursor_fields.get("partial", False))
            cursor = write.finish(cursor_fields if done else {"partial": True})
        self.cursor = cursor
        return done

    def _count(self, rows: int) -> None:
        self.rows_sent += rows

    def invalidate(self) -> None:
        """Mark the shard as needing a reload."""
        self.write(Backlog(), position=-1, partial=True)

    def wipe(self, views: dict[str, str]) -> None:
        """Delete the shard's rows in the views that the cursor lists, and in `views`.

        On the user's own nodes `views` is ignored, because data under those names may belong to the user.
        """
        shapes = self.cursor.shapes
        if not self.nodes.label:
            shapes = views | shapes | ({"edges": "edges"} if self.cursor.shard == 0 else {})
        self.invalidate()
        self.write(Backlog(dropped=shapes), commit=0, offset=-1, views=[])


class _Write:
    def __init__(
        self, tx: Transaction, cursor: Cursor, nodes: Nodes, parents: StoredParents, count: Callable[[int], None]
    ) -> None:
        self._count = count
        self._nodes = nodes
        self._parents = parents
        self._tx = tx
        self._cursor = cursor
        self._prefix = RouteStatements.prefix(cursor.graph, cursor.shard)
        self._maybe_orphaned: set[str | None] = set()  # vertices that have lost a row, and may now be unused
        [found] = tx.run(schema.LOCK_CURSOR, graph=cursor.graph, shard=cursor.shard)
        if to_cursor(found["cursor"]) != cursor:
            raise CursorMovedError(f"the cursor of graph {cursor.graph} was moved by someone else")

    def drop(self, views: dict[str, str], max_rows: int) -> bool:
        """Delete up to `max_rows` rows of the views, and return whether the views are now empty."""
        for view, shape in views.items():
            self._parents.pop(view, None)
            found = self._tx.run(
                _statements(view, shape, self._nodes).drop,
                graph=self._cursor.graph,
                prefix=self._prefix,
                limit=max_rows,
            )
            self._maybe_orphaned.update(*(record["vertices"] for record in found))
            if (max_rows := max_rows - len(found)) <= 0:
                return False
        return True

    def rows(self, backlog: Backlog, mid_commit: bool) -> None:
        if not self._nodes.label:
            self._add_vertices(backlog, mid_commit)
        for view, strays in backlog.strays.items():
            for statement, elements in zip(
                schema.stray_removals(view), (strays.nodes, strays.relationships), strict=True
            ):
                self._run(statement, elements)
            for key in backlog.tables[view].last if view in backlog.tables else ():
                self._parents.get(view, {}).pop(key, None)
        for view, pending in backlog.tables.items():
            statements = _statements(view, pending.shape.name, self._nodes)
            if isinstance(statements, TreeStatements):
                self._tree(statements, pending)
            else:
                self._pairs(statements, pending)

    def _add_vertices(self, backlog: Backlog, mid_commit: bool) -> None:
        """Another shard may be ahead of shard 0 or behind it, so any new row may need its vertices created."""
        named: set[str | None] = set()
        for pending in backlog.tables.values():
            for key, change in pending.last.items():
                if (key in pending.absent) != (change.new is None):
                    (self._maybe_orphaned if change.new is None else named).update(
                        [key] if pending.shape.is_by_vertex else key
                    )
            if pending.shape.is_by_vertex and mid_commit:  # the parent's own row may come in a later transaction
                named.update(change.via for change in pending.last.values())
        self._run(schema.ADD_VERTICES, list(named - {None}))

    def _tree(self, statements: TreeStatements, pending: Pending) -> None:
        parents = self._parents.setdefault(statements.view, {})
        if len(parents) > MAX_CACHED_PARENTS:
            parents.clear()
        vertices, nodes, distances, rows = [], [], [], []
        for vertex, change in pending.last.items():
            was = parents.get(vertex)
            if was and was[:2] == (change.via, change.root) and change.new is not None:  # most rows
                vertices.append(vertex)
                nodes.append(was[2])
                distances.append(change.new)
            elif vertex not in pending.absent or change.new is not None:
                rows.append([vertex, change.new, change.via, change.root])
                parents.pop(vertex, None)
        self._run(statements.set_distance, vertices, are_rows=True, nodes=nodes, distances=distances)
        moved = []
        for result in self._run(statements.update, rows, are_rows=True):
            moved += result["moved"]
            for vertex, node in result["nodes"]:
                if (change := pending.last[vertex]).new is not None:
                    parents[vertex] = change.via, change.root, node
        self._run(statements.remove_parent, [row for row in moved if row[2] is not None])
        self._run(statements.add_parent, [row for row in moved if row[1] is not None])
        self._maybe_orphaned.update(row[2] for row in moved)

    def _pairs(self, statements: PairStatements, pending: Pending) -> None:
        groups: tuple[list[Any], ...] = [], [], []
        inserts, updates, deletes = groups
        for key, change in pending.last.items():
            row = statements.row(change, self._prefix)
            if key not in pending.absent:
                (deletes if change.new is None else updates).append(row)
            elif change.new is not None:
                inserts.append(row)
        for statement, rows in zip((statements.insert, statements.update, statements.delete), groups, strict=True):
            self._run(statement, rows, are_rows=True)

    def finish(self, cursor_fields: dict[str, Any]) -> Cursor:
        if not self._nodes.label:
            unused = self._run(schema.FIND_UNUSED, list(self._maybe_orphaned - {None}), check_count=False)
            self._run(schema.DELETE_UNUSED, [found["node"] for found in unused], check_count=False)
        cursor = msgspec.structs.replace(
            self._cursor, **cursor_fields, **self._nodes._asdict(), writes=self._cursor.writes + 1
        )
        self._tx.run(schema.MOVE_CURSOR, cursor=msgspec.structs.asdict(cursor))
        return cursor

    def _run(
        self,
        statement: str,
        rows: list[Any],
        check_count: bool = True,
        are_rows: bool = False,
        **extra_columns: list[Any],
    ) -> Iterable[neo4j.Record]:
        results: list[neo4j.Record] = []
        for start in range(0, len(rows), STATEMENT_ROWS):
            part = rows[start : start + STATEMENT_ROWS]
            columns = {name: column[start : start + STATEMENT_ROWS] for name, column in extra_columns.items()}
            results += self._tx.run(statement, graph=self._cursor.graph, rows=part, **columns)
            self._count(len(part) * are_rows)
            # The user may delete a node of their own at any time, and our rows with it.
            if check_count and not self._nodes.label and results[-1]["found"] != len(part):
                raise RowsMissingError(f"the rows of graph {self._cursor.graph} in Neo4j were changed by someone else")
        return results


@functools.lru_cache(maxsize=1024)
def _statements(view: str, shape: str, nodes: Nodes) -> PairStatements | TreeStatements:
    return schema.STATEMENTS[shape](view, nodes)
