"""Writes a shard's backlog to Neo4j, in one transaction with its cursor.

A transaction first locks the cursor and checks that it has not changed. So a write whose outcome
was unknown, or a second worker, can never apply a row twice.
"""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import msgspec
import neo4j

from pathwatch.storage import indexes, schema, upgrade
from pathwatch.storage.backlog import Backlog, Pending, Strays
from pathwatch.storage.cursor import VERSION, Cursor, listed_views
from pathwatch.storage.database import Database, Transaction, to_cursor
from pathwatch.storage.errors import ConflictError, CursorMovedError, RowsMissingError
from pathwatch.storage.host import check_properties
from pathwatch.storage.schema import Nodes, PairStatements, RouteStatements, Statements, TreeStatements

T = TypeVar("T")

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
        self.upgrade()
        if self.cursor.writes:  # the first write only lists what `wipe` is about to delete
            shapes = dict(view.split(":") for view in cursor_fields.get("views", ()))
            added = dict(shapes.items() - self.cursor.shapes.items())
            check_properties(self._database, self.cursor.graph, self.nodes, added)
        for view, pending in backlog.tables.items():
            statements = _statements(view, pending.shape.name, self.nodes)
            if statements.index and view not in self._indexed:
                indexes.create(self._database, [statements.index])
                self._indexed.add(view)

        def write_some(write: _Write) -> bool:
            """False if the views to drop need a further transaction."""
            if done := write.drop(backlog.dropped, self._database.transaction_rows):
                write.rows(backlog, cursor_fields.get("partial", False))
            write.cursor_fields = cursor_fields if done else {"partial": True}
            return done

        while not self._transact(len(backlog), write_some):
            pass

    def upgrade(self) -> None:
        """Mark what was stored in format 1. After a crash it goes on with what is still unmarked."""
        if self.cursor.version < VERSION:  # first, so that an older store adds nothing that is unmarked
            self._transact(0, lambda write: write.cursor_fields.update(version=VERSION, upgrading=True))
        if self.cursor.upgrading:
            size = min(STATEMENT_ROWS, self._database.transaction_rows)
            for statement, elements in upgrade.markings(self._database, self.cursor, size):
                self._transact(0, functools.partial(_Write.run, statement=statement, rows=elements, check_count=False))
            self._transact(0, lambda write: write.cursor_fields.update(upgrading=None))

    def _transact(self, rows: int, work: Callable[["_Write"], T]) -> T:
        conflicts, sent = itertools.count(1), self.rows_sent
        while True:
            try:
                with self._database.turn(rows), self._database.transaction("finish a write") as tx:
                    result = work(write := _Write(tx, self.cursor, self.nodes, self._parents, self._count))
                    cursor = write.finish()
            except ConflictError:
                if next(conflicts) == ATTEMPTS:
                    raise
                self._parents, self.rows_sent = {}, sent
            else:
                self.cursor = cursor
                return result

    def _count(self, rows: int) -> None:
        self.rows_sent += rows

    def invalidate(self) -> None:
        """Mark the shard as needing a reload."""
        self.write(Backlog(), position=-1, partial=True)

    def wipe(self, views: dict[str, str]) -> None:
        """Delete the shard's rows in the views that the cursor lists.

        `views` are those that it may have listed, for a cursor that someone has deleted. On the user's own nodes they
        are ignored, because properties with those names may belong to the user.
        """
        shapes = self.cursor.shapes
        if not (self.cursor.writes or self.nodes.label):
            shapes = {view: shape for view, shape in views.items() if self._may_have_rows(view, shape)}
        self.write(Backlog(), position=-1, partial=True, views=listed_views(shapes))
        if not (self.nodes.label or self.cursor.shard):
            shapes = shapes | {"edges": "edges"}
        self.write(Backlog(dropped=shapes), commit=0, offset=-1, views=[])

    def _may_have_rows(self, view: str, shape: str) -> bool:
        """A tree's properties alone may be the user's, so it takes one of its roots or relationships."""
        statements = _statements(view, shape, self.nodes)
        if not isinstance(statements, TreeStatements):
            return True
        return bool(self._database.query(statements.find_sign, {"graph": self.cursor.graph})[1])


class _Write:
    def __init__(
        self, tx: Transaction, cursor: Cursor, nodes: Nodes, parents: StoredParents, count: Callable[[int], None]
    ) -> None:
        self.cursor_fields: dict[str, Any] = {}  # to set at the end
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
            statements = _statements(view, shape, self._nodes)
            # Found first, because one statement that deletes them all would look like a hang.
            found = self._tx.run(statements.find_rows, graph=self._cursor.graph, prefix=self._prefix, limit=max_rows)
            nodes = {node for row in found for node in row["nodes"]}
            self._remove(statements, Strays(list(nodes), [row["relationship"] for row in found if row["relationship"]]))
            self._maybe_orphaned.update(*(row["vertices"] for row in found))
            if (max_rows := max_rows - len(found)) <= 0:
                return False
        return True

    def _remove(self, statements: Statements, strays: Strays) -> None:
        self.run(statements.clear_nodes, strays.nodes, check_count=False)
        self.run(statements.delete_relationships, strays.relationships, check_count=False)

    def rows(self, backlog: Backlog, mid_commit: bool) -> None:
        if not self._nodes.label:
            self._add_vertices(backlog, mid_commit)
        for view, strays in backlog.strays.items():
            self._remove(_statements(view, self._cursor.shapes[view], self._nodes), strays)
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
        self.run(schema.ADD_VERTICES, list(named - {None}))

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
        self.run(statements.set_distance, vertices, are_rows=True, nodes=nodes, distances=distances)
        moved = []
        for result in self.run(statements.update, rows, are_rows=True):
            moved += result["moved"]
            for vertex, node in result["nodes"]:
                if (change := pending.last[vertex]).new is not None:
                    parents[vertex] = change.via, change.root, node
        self.run(statements.remove_parent, [row for row in moved if row[2] is not None])
        self.run(statements.add_parent, [row for row in moved if row[1] is not None])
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
            self.run(statement, rows, are_rows=True)

    def finish(self) -> Cursor:
        if not self._nodes.label:
            unused = self.run(schema.FIND_UNUSED, list(self._maybe_orphaned - {None}), check_count=False)
            self.run(schema.DELETE_UNUSED, [found["node"] for found in unused], check_count=False)
        cursor = msgspec.structs.replace(
            self._cursor, **self.cursor_fields, **self._nodes._asdict(), writes=self._cursor.writes + 1
        )
        self._tx.run(schema.MOVE_CURSOR, cursor=msgspec.structs.asdict(cursor))
        return cursor

    def run(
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
            results += self._tx.run(statement, graph=self._cursor.graph, prefix=self._prefix, rows=part, **columns)
            self._count(len(part) * are_rows)
            # The user may delete a node of their own at any time, and our rows with it.
            if check_count and not self._nodes.label and results[-1]["found"] != len(part):
                raise RowsMissingError(f"the rows of graph {self._cursor.graph} in Neo4j were changed by someone else")
        return results


@functools.lru_cache(maxsize=1024)
def _statements(view: str, shape: str, nodes: Nodes) -> PairStatements | TreeStatements:
    return schema.STATEMENTS[shape](view, nodes)
