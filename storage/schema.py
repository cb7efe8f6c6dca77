"""The Cypher that writes each shape of row.

Only names from the configuration are put into a statement, as Cypher takes no parameter for a label, a type or
a property key. All else is a parameter: `$graph`, and `$rows` as lists. Each statement returns how many
rows it found, because a MATCH that finds nothing raises no error.

The user may have relationships of a view's type, so the statements touch only those that are marked as ours.
"""

import hashlib
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from pathwatch.engines.core.rows import EDGE_ROWS, ROUTE_ROWS, TREE_ROWS

MARK = "pathwatch"  # the property in which a relationship of ours has its graph's name. A route has its key instead
OURS = f"r.{MARK} = $graph"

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


def for_each_row(body: str) -> str:
    return f"UNWIND $rows AS row {body} RETURN count(*) AS found"


ADD_VERTICES = for_each_row("MERGE (:Vertex {graph: $graph, id: row})")
# A vertex without edges stays if it is a root, or if the user has given it a relationship, a property or a label.
_IS_UNUSED = "NOT EXISTS { (v)--() } AND size(keys(v)) = 2 AND size(labels(v)) = 1"
# Two steps, because each look-up in an index takes time for every node that its transaction has deleted.
FIND_UNUSED = f"UNWIND $rows AS row {Nodes().find('v', 'row')} WHERE {_IS_UNUSED} RETURN elementId(v) AS node"
DELETE_UNUSED = f"UNWIND $rows AS row MATCH (v) WHERE elementId(v) = row AND {_IS_UNUSED} DELETE v"


class Statements:
    """The statements for one view.

    `find_rows` returns up to `$limit` rows, each as the element ids of its relationship and of the nodes that have its
    properties, and the vertices that it names. `clear_nodes` and `delete_relationships` take such ids as their rows.
    """

    find_rows: str
    clear_nodes = ""  # only a tree has properties on nodes
    is_ours = OURS  # the condition on a relationship `r` of the view's type
    index: Index | None = None

    def __init__(self, view: str) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", view):
            raise ValueError(f"{view!r} is not a view's name")
        self.view = view
        self.type = "`EDGE`" if view == "edges" else f"`{view.upper()}`"
        # Neo4j reuses element ids, hence the check.
        self.delete_relationships = for_each_row(
            f"MATCH ()-[r]->() WHERE elementId(r) = row AND type(r) = '{self.type[1:-1]}' AND {self.is_ours} DELETE r"
        )

    def _find_relationships(self, start: str, nodes: Nodes) -> str:
        return f"""
            MATCH {start}-[r:{self.type}]->(b) WHERE {self.is_ours} WITH a, r, b LIMIT $limit
            RETURN elementId(r) AS relationship, [] AS nodes, [{nodes.name("a")}, {nodes.name("b")}] AS vertices"""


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
        find = f"{nodes.ends()} MATCH (a)-[r:{self.type}]->(b) WHERE {OURS}"
        self.insert = for_each_row(f"{nodes.ends()} CREATE (a)-[:{self.type} {{weight: row[2], {MARK}: $graph}}]->(b)")
        self.update = for_each_row(f"{find} SET r.weight = row[2]")
        self.delete = for_each_row(f"{find} DELETE r")
        self.find_rows = self._find_relationships("(a)" if nodes.label else nodes.every("a"), nodes)


class RouteStatements(PairStatements):
    """Rows are `[source, target, distance, via, key]`. A look-up by key is ten times faster than by the ends."""

    values = ("distance", "via", "key")
    is_ours = "r.key STARTS WITH $prefix"

    def __init__(self, view: str, nodes: Nodes) -> None:
        super().__init__(view)
        self.index = Index(self.index_name_of(view), view.upper(), ("key",), "RELATIONSHIP")
        find = f"MATCH ()-[r:{self.type} {{key: row[4]}}]->() USING INDEX r:{self.type}(key)"
        self.insert = for_each_row(
            f"{nodes.ends()} CREATE (a)-[:{self.type} {{distance: row[2], via: row[3], key: row[4]}}]->(b)"
        )
        self.update = for_each_row(f"{find} SET r.distance = row[2], r.via = row[3]")
        self.delete = for_each_row(f"{find} DELETE r")
        self.find_rows = self._find_relationships("(a)", nodes)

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
    """Rows are `[vertex, distance, via, root]`, all but the first null for a vertex that is unreachable.

    A node of the user's may lose its label, and must then lose our properties, whereas a copy of it must keep them.
    Our relationships tell the two apart. A root may have none, so it has its own element id in `root_mark`.
    """

    def __init__(self, view: str, nodes: Nodes) -> None:
        super().__init__(view)
        self.distance, self.root, self.root_mark = f"`{view}_distance`", f"`{view}_root`", f"`{MARK}_{view}`"
        distance, root, via = f"v.{self.distance}", f"v.{self.root}", nodes.name("via")
        self.is_marked_root = f"v.{self.root_mark} = elementId(v)"
        mark_root = f"SET v.{self.root_mark} = CASE WHEN row[3] = row[0] THEN elementId(v) END" if nodes.label else ""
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
            SET {distance} = row[1], {root} = row[3] {mark_root}
            WITH row, v OPTIONAL MATCH (v)-[r:{self.type}]->(via) WHERE {OURS}
            RETURN count(*) AS found, collect([row[0], elementId(v)]) AS nodes, collect(
                CASE WHEN coalesce({via}, '') <> coalesce(row[2], '') THEN [row[0], row[2], {via}] END
            ) AS moved"""
        parent = f"MATCH (v)-[r:{self.type}]->(via) WHERE {OURS}"
        self.remove_parent = for_each_row(f"{nodes.find('v', 'row[0]')} {parent} DELETE r")
        self.add_parent = for_each_row(f"{nodes.ends()} CREATE (a)-[:{self.type} {{{MARK}: $graph}}]->(b)")
        self.clear_nodes = for_each_row(
            f"MATCH (v) WHERE elementId(v) = row REMOVE {distance}, {root}, v.{self.root_mark}"
        )
        self.find_sign = f"MATCH {nodes.every('v')} WHERE {root} = v.id OR EXISTS {{ {parent} }} RETURN 1 LIMIT 1"
        self.find_rows = f"""
            MATCH {nodes.every("v")} OPTIONAL {parent}
            WITH v, r, via WHERE r IS NOT NULL OR {distance} IS NOT NULL WITH v, r, via LIMIT $limit
            RETURN elementId(r) AS relationship, [elementId(v)] AS nodes, [v.id, via.id] AS vertices"""
        if nodes.label:  # the user may have changed a node's labels or properties
            self.find_rows = f"""
                CALL () {{
                    {parent} RETURN r, [v, via] AS holders UNION ALL
                    MATCH {nodes.every("v")} WHERE coalesce({distance}, {root}, v.{self.root_mark}) IS NOT NULL
                    RETURN null AS r, [v] AS holders UNION ALL
                    MATCH (v) WHERE {self.is_marked_root} RETURN null AS r, [v] AS holders
                }} WITH r, holders LIMIT $limit
                RETURN elementId(r) AS relationship, [v IN holders | elementId(v)] AS nodes, [] AS vertices"""


STATEMENTS: dict[str, Callable[[str, Nodes], PairStatements | TreeStatements]] = {
    EDGE_ROWS.name: EdgeStatements,
    ROUTE_ROWS.name: RouteStatements,
    TREE_ROWS.name: TreeStatements,
}
