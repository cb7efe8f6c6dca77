"""The Cypher that writes each shape of row.

A view's name is the only text that is put into a statement, as Cypher takes no parameter for a type or a
property key. All else is a parameter: `$graph`, and `$rows` as lists. Each statement returns how many
rows it found, because a MATCH that finds nothing is skipped in silence.
"""

import hashlib
import re

CONSTRAINTS = [
    "CREATE CONSTRAINT pathwatch_vertex IF NOT EXISTS FOR (v:Vertex) REQUIRE (v.graph, v.id) IS UNIQUE",
    "CREATE CONSTRAINT pathwatch_cursor IF NOT EXISTS FOR (c:PathwatchCursor) REQUIRE (c.graph, c.shard) IS UNIQUE",
]

READ_CURSORS = "MATCH (c:PathwatchCursor) RETURN properties(c) AS cursor"
# Shards write to the same vertices, so all of them take shard 0's lock.
LOCK_CURSOR = """
    MERGE (first:PathwatchCursor {graph: $graph, shard: 0}) SET first.lock = true REMOVE first.lock
    MERGE (c:PathwatchCursor {graph: $graph, shard: $shard})
    RETURN properties(c) AS cursor"""
MOVE_CURSOR = "MATCH (c:PathwatchCursor {graph: $cursor.graph, shard: $cursor.shard}) SET c = $cursor"
DELETE_CURSORS = "MATCH (c:PathwatchCursor {graph: $graph}) DELETE c"


def _find(variable: str, key: str) -> str:
    # The hint, because a plan that was made for an empty database would scan the label.
    return f"MATCH ({variable}:Vertex {{graph: $graph, id: {key}}}) USING INDEX {variable}:Vertex(graph, id)"


def _each(body: str) -> str:
    return f"UNWIND $rows AS row {body} RETURN count(*) AS found"


_ENDS = f"{_find('a', 'row[0]')} WITH row, a {_find('b', 'row[1]')} WITH row, a, b"

ADD_VERTICES = _each("MERGE (:Vertex {graph: $graph, id: row})")
# A root keeps its vertex without edges, and so does a relationship that the user has added.
SWEEP_VERTICES = f"""
    UNWIND $rows AS row {_find("v", "row")}
    WHERE NOT EXISTS {{ (v)--() }} AND none(key IN keys(v) WHERE key ENDS WITH '_distance')
    DELETE v"""


class Table:
    """The statements for one view. `drop` deletes up to `$limit` rows, and returns the vertices that they named."""

    def __init__(self, view: str) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", view):
            raise ValueError(f"{view!r} is not a view's name")
        self.view = view
        self.type = "`EDGE`" if view == "edges" else f"`{view.upper()}`"


class EdgesTable(Table):
    """Rows are `[source, target, weight]`."""

    def __init__(self, view: str) -> None:
        super().__init__(view)
        self.insert = _each(f"{_ENDS} CREATE (a)-[:{self.type} {{weight: row[2]}}]->(b)")
        self.update = _each(f"{_ENDS} MATCH (a)-[r:{self.type}]->(b) SET r.weight = row[2]")
        self.delete = _each(f"{_ENDS} MATCH (a)-[r:{self.type}]->(b) DELETE r")
        self.drop = f"""
            MATCH (a:Vertex {{graph: $graph}})-[r:{self.type}]->(b) WITH a, r, b LIMIT $limit
            DELETE r RETURN [a.id, b.id] AS vertices"""


class RoutesTable(Table):
    """Rows are `[source, target, distance, via, key]`. The key finds a route ten times faster than its ends do."""

    def __init__(self, view: str) -> None:
        super().__init__(view)
        self.index_name = f"pathwatch_{view}_key"
        self.index = f"CREATE INDEX `{self.index_name}` IF NOT EXISTS FOR ()-[r:{self.type}]-() ON (r.key)"
        find = f"MATCH ()-[r:{self.type} {{key: row[4]}}]->() USING INDEX r:{self.type}(key)"
        self.insert = _each(f"{_ENDS} CREATE (a)-[:{self.type} {{distance: row[2], via: row[3], key: row[4]}}]->(b)")
        self.update = _each(f"{find} SET r.distance = row[2], r.via = row[3]")
        self.delete = _each(f"{find} DELETE r")
        self.drop = f"""
            MATCH (a)-[r:{self.type}]->(b) WHERE r.key STARTS WITH $prefix WITH a, r, b LIMIT $limit
            DELETE r RETURN [a.id, b.id] AS vertices"""

    @staticmethod
    def prefix(graph: str, shard: int) -> str:
        return f"{graph}/{shard}/"

    @staticmethod
    def key(prefix: str, source: str, target: str) -> str:
        """A digest, as two long ids together would not fit in the index."""
        return prefix + hashlib.blake2b(f"{len(source)}:{source}{target}".encode(), digest_size=12).hexdigest()


class TreeTable(Table):
    """Rows are `[vertex, distance, via, root]`, all but the first null for a vertex that is unreachable."""

    def __init__(self, view: str) -> None:
        super().__init__(view)
        distance, root = f"v.`{view}_distance`", f"v.`{view}_root`"
        # The commonest write. Its rows are only vertices, with `$distances` beside them, which packs twice as fast.
        self.measure = f"""
            UNWIND range(0, size($rows) - 1) AS at {_find("v", "$rows[at]")}
            SET {distance} = $distances[at] RETURN count(*) AS found"""
        # Also returns the rows whose parent has changed: they are few, and relationships are slow to write.
        self.update = f"""
            UNWIND $rows AS row {_find("v", "row[0]")}
            SET {distance} = row[1], {root} = row[3]
            WITH row, v OPTIONAL MATCH (v)-[:{self.type}]->(via)
            RETURN count(*) AS found, collect(
                CASE WHEN coalesce(via.id, '') <> coalesce(row[2], '') THEN [row[0], row[2], via.id] END
            ) AS moved"""
        self.unhang = _each(f"{_find('v', 'row[0]')} MATCH (v)-[r:{self.type}]->() DELETE r")
        self.hang = _each(f"{_ENDS} CREATE (a)-[:{self.type}]->(b)")
        self.drop = f"""
            MATCH (v:Vertex {{graph: $graph}}) WHERE {distance} IS NOT NULL WITH v LIMIT $limit
            OPTIONAL MATCH (v)-[r:{self.type}]->(via) DELETE r REMOVE {distance}, {root}
            RETURN [v.id, via.id] AS vertices"""


TABLES: dict[str, type[EdgesTable | RoutesTable | TreeTable]] = {
    "edges": EdgesTable,
    "routes": RoutesTable,
    "tree": TreeTable,
}
