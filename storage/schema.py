"""The Cypher that writes each shape of row.

Only names from the configuration are put into a statement, as Cypher takes no parameter for a label, a type or
a property key. All else is a parameter: `$graph`, and `$rows` as lists. Each statement returns how many
rows it found, because a MATCH that finds nothing raises no error.
"""

import hashlib
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from pathwatch.engines.core.rows import EDGE_ROWS, ROUTE_ROWS, TREE_ROWS

READ_CURSORS = "MATCH (c:PathwatchCursor) RETURN properties(c) AS cursor"
# Shards write to the same vertices, so all of them take shard 0's lock.
LOCK_CURSOR = """
    MERGE (first:PathwatchCursor {graph: $graph, shard: 0}) SET first.lock = true REMOVE first.lock
    MERGE (c:PathwatchCursor {graph: $graph, shard: $shard})
    RETURN properties(c) AS cursor"""
MOVE_CURSOR = "MATCH (c:PathwatchCursor {graph: $cursor.graph, shard: $cursor.shard}) SET c = $cursor"
DELETE_CURSORS = """
    MATCH (c:PathwatchCursor {graph: $graph}) WHERE $epoch IS NULL OR coalesce(c.epoch, "") IN [$epoch, ""]
    DELETE c"""


def quoted(name: str) -> str:
    if re.search(r"[`\\]", name):
        raise ValueError(f"{name!r} cannot be a name in Cypher")
    return f"`{name}`"


def is_our_name(name: str) -> bool:
    """Whether an index or a constraint with this name was created by pathwatch."""
    return bool(re.fullmatch(r"pathwatch_(vertex|cursor|nodes_[0-9a-f]{12}|[a-z][a-z0-9_]*_key)", name))


class Index(NamedTuple):
    """An index that the store needs. A unique one comes with a constraint of the same name."""

    name: str
    label: str  # or the type of relationship
    properties: tuple[str, ...]
    entity: Literal["NODE", "RELATIONSHIP"] = "NODE"
    is_unique: bool = False

    def __str__(self) -> str:
        return f":{self.label}({', '.join(self.properties)})"

    def creation(self) -> str:
        pattern = f"(n:{quoted(self.label)})" if self.entity == "NODE" else f"()-[n:{quoted(self.label)}]-()"
        properties = ", ".join(f"n.{quoted(name)}" for name in self.properties)
        if self.is_unique:
            return f"CREATE CONSTRAINT {quoted(self.name)} IF NOT EXISTS FOR {pattern} REQUIRE ({properties}) IS UNIQUE"
        return f"CREATE INDEX {quoted(self.name)} IF NOT EXISTS FOR {pattern} ON ({properties})"


class Nodes(NamedTuple):
    """The nodes that represent a graph's vertices: our own by default, or the user's with this label and key."""

    label: str = ""
    key: str = ""

    def indexes(self) -> list[Index]:
        cursors = Index("pathwatch_cursor", "PathwatchCursor", ("graph", "shard"), is_unique=True)
        if not self.label:
            return [cursors, Index("pathwatch_vertex", "Vertex", ("graph", "id"), is_unique=True)]
        digest = hashlib.blake2b(f"{self.label}`{self.key}".encode(), digest_size=6).hexdigest()
        return [cursors, Index(f"pathwatch_nodes_{digest}", self.label, (self.key,))]

    def every(self, variable: str) -> str:
        return f"({variable}:{quoted(self.label)})" if self.label else f"({variable}:Vertex {{graph: $graph}})"

    def name(self, variable: str) -> str:
        return f"toStringOrNull({variable}.{quoted(self.key)})" if self.label else f"{variable}.id"

    def find(self, variable: str, name: str) -> str:
        if not self.label:  # without the index hint, a query plan made for an empty database would scan the label
            return f"MATCH ({variable}:Vertex {{graph: $graph, id: {name}}}) USING INDEX {variable}:Vertex(graph, id)"
        number = f"CASE WHEN toString(toIntegerOrNull({name})) = {name} THEN toInteger({name}) ELSE {name} END"
        return f"MATCH {self.every(variable)} WHERE {variable}.{quoted(self.key)} IN [{name}, {number}]"

    def ends(self) -> str:
        return f"{self.find('a', 'row[0]')} WITH row, a {self.find('b', 'row[1]')} WITH row, a, b"


def _for_each_row(body: str) -> str:
    return f"UNWIND $rows AS row {body} RETURN count(*) AS found"


ADD_VERTICES = _for_each_row("MERGE (:Vertex {graph: $graph, id: row})")
# A vertex without edges stays if it is a root, or has a relationship that the user added.
_IS_UNUSED = "NOT EXISTS { (v)--() } AND none(key IN keys(v) WHERE key ENDS WITH '_distance')"
# Two steps, because each look-up in an index takes time for every node that its transaction has deleted.
FIND_UNUSED = f"UNWIND $rows AS row {Nodes().find('v', 'row')} WHERE {_IS_UNUSED} RETURN elementId(v) AS node"
DELETE_UNUSED = f"UNWIND $rows AS row MATCH (v) WHERE elementId(v) = row AND {_IS_UNUSED} DELETE v"


class Statements:
    """The statements for one view. `drop` deletes up to `$limit` rows, and returns the vertices that they named."""

    drop: str
    index: Index | None = None

    def __init__(self, view: str) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", view):
            raise ValueError(f"{view!r} is not a view's name")
        self.view = view
        self.type = "`EDGE`" if view == "edges" else f"`{view.upper()}`"


def stray_removals(view: str) -> tuple[str, str]:
    """The statements for the nodes and the relationships of `Strays`."""
    return (
        _for_each_row(f"MATCH (v) WHERE elementId(v) = row REMOVE v.`{view}_distance`, v.`{view}_root`"),
        _for_each_row(f"MATCH ()-[r]->() WHERE elementId(r) = row AND type(r) = '{view.upper()}' DELETE r"),
    )


class PairStatements(Statements):
    """For a shape whose rows are relationships between the two vertices of their key."""

    values: tuple[str, ...]  # the properties that hold a row after its ends
    insert: str
    update: str
    delete: str

    def row(self, change: Any, prefix: str) -> list[Any]:
        """A change as an item of `$rows`. `prefix` starts every route key of the shard."""
        return [change.source, change.target, change.new]


class EdgeStatements(PairStatements):
    """Rows are `[source, target, weight]`."""

    values = ("weight",)

    def __init__(self, view: str, nodes: Nodes) -> None:
        super().__init__(view)
        self.insert = _for_each_row(f"{nodes.ends()} CREATE (a)-[:{self.type} {{weight: row[2]}}]->(b)")
        self.update = _for_each_row(f"{nodes.ends()} MATCH (a)-[r:{self.type}]->(b) SET r.weight = row[2]")
        self.delete = _for_each_row(f"{nodes.ends()} MATCH (a)-[r:{self.type}]->(b) DELETE r")
        self.drop = f"""
            MATCH {"(a)" if nodes.label else nodes.every("a")}-[r:{self.type}]->(b) WITH a, r, b LIMIT $limit
            DELETE r RETURN [{nodes.name("a")}, {nodes.name("b")}] AS vertices"""


class RouteStatements(PairStatements):
    """Rows are `[source, target, distance, via, key]`. A look-up by key is ten times faster than by the ends."""

    values = ("distance", "via", "key")

    def __init__(self, view: str, nodes: Nodes) -> None:
        super().__init__(view)
        self.index = Index(self.index_name_of(view), view.upper(), ("key",), "RELATIONSHIP")
        find = f"MATCH ()-[r:{self.type} {{key: row[4]}}]->() USING INDEX r:{self.type}(key)"
        self.insert = _for_each_row(
            f"{nodes.ends()} CREATE (a)-[:{self.type} {{distance: row[2], via: row[3], key: row[4]}}]->(b)"
        )
        self.update = _for_each_row(f"{find} SET r.distance = row[2], r.via = row[3]")
        self.delete = _for_each_row(f"{find} DELETE r")
        self.drop = f"""
            MATCH (a)-[r:{self.type}]->(b) WHERE r.key STARTS WITH $prefix WITH a, r, b LIMIT $limit
            DELETE r RETURN [{nodes.name("a")}, {nodes.name("b")}] AS vertices"""

    def row(self, change: Any, prefix: str) -> list[Any]:
        return [change.source, change.target, change.new, change.via, self.key(prefix, change.source, change.target)]

    @staticmethod
    def index_name_of(view: str) -> str:
        return f"pathwatch_{view}_key"

    @staticmethod
    def prefix(graph: str, shard: int) -> str:
        return f"{graph}/{shard}/"

    @staticmethod
    def key(prefix: str, source: str, target: str) -> str:
        """A digest, as two long ids together would not fit in the index."""
        return prefix + hashlib.blake2b(f"{len(source)}:{source}{target}".encode(), digest_size=12).hexdigest()


class TreeStatements(Statements):
    """Rows are `[vertex, distance, via, root]`, all but the first null for a vertex that is unreachable."""

    def __init__(self, view: str, nodes: Nodes) -> None:
        super().__init__(view)
        distance, root, via = f"v.`{view}_distance`", f"v.`{view}_root`", nodes.name("via")
        # Our own nodes are found by element id, twice as fast as by the index. Neo4j reuses ids, hence the check.
        # A label in the pattern would make Neo4j use the index instead.
        by_element_id = """
            MATCH (v) WHERE elementId(v) = $nodes[at]
            AND 'Vertex' IN labels(v) AND v.id = $rows[at] AND v.graph = $graph"""
        # The most common write. `$rows` holds only vertices and the other columns are separate lists, which is faster
        # to serialise.
        self.set_distance = f"""
            UNWIND range(0, size($rows) - 1) AS at {nodes.find("v", "$rows[at]") if nodes.label else by_element_id}
            SET {distance} = $distances[at] RETURN count(*) AS found"""
        # Also returns the rows whose parent has changed: they are few, and relationships are slow to write.
        self.update = f"""
            UNWIND $rows AS row {nodes.find("v", "row[0]")}
            SET {distance} = row[1], {root} = row[3]
            WITH row, v OPTIONAL MATCH (v)-[:{self.type}]->(via)
            RETURN count(*) AS found, collect([row[0], elementId(v)]) AS nodes, collect(
                CASE WHEN coalesce({via}, '') <> coalesce(row[2], '') THEN [row[0], row[2], {via}] END
            ) AS moved"""
        self.remove_parent = _for_each_row(f"{nodes.find('v', 'row[0]')} MATCH (v)-[r:{self.type}]->() DELETE r")
        self.add_parent = _for_each_row(f"{nodes.ends()} CREATE (a)-[:{self.type}]->(b)")
        self.drop = f"""
            MATCH {nodes.every("v")} WHERE {distance} IS NOT NULL WITH v LIMIT $limit
            OPTIONAL MATCH (v)-[r:{self.type}]->(via) DELETE r REMOVE {distance}, {root}
            RETURN [{nodes.name("v")}, {via}] AS vertices"""
        if nodes.label:  # the user may have changed a node's labels or properties, so match by relationship type too
            self.drop = f"""
                CALL () {{
                    MATCH (v)-[r:{self.type}]->(via) RETURN v, r, via UNION ALL
                    MATCH {nodes.every("v")} WHERE {distance} IS NOT NULL OR {root} IS NOT NULL
                    RETURN v, null AS r, v AS via
                }} WITH v, r, via LIMIT $limit
                DELETE r REMOVE {distance}, {root}, via.`{view}_distance`, via.`{view}_root` RETURN [] AS vertices"""


STATEMENTS: dict[str, Callable[[str, Nodes], PairStatements | TreeStatements]] = {
    EDGE_ROWS.name: EdgeStatements,
    ROUTE_ROWS.name: RouteStatements,
    TREE_ROWS.name: TreeStatements,
}
