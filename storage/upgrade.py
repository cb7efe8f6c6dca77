"""Finds the store's own data in format 1, which had no marks, so that the writer can mark it.

Only its structure tells that data from the user's. So a relationship is taken for ours only if it lies between two of
the graph's nodes, is where a row could be, and fits that place better than any other. In doubt it is left to the user.
Routes need no mark, as they have always had their keys.
"""

from collections.abc import Iterator

from pathwatch.engines.core.rows import EDGE_ROWS, TREE_ROWS
from pathwatch.storage.cursor import Cursor
from pathwatch.storage.database import Database
from pathwatch.storage.outbox import is_outbox_of
from pathwatch.storage.schema import MARK, OURS, Nodes, Statements, TreeStatements, for_each_row, quoted

_MARK_RELATIONSHIPS = for_each_row(f"MATCH ()-[r]->() WHERE elementId(r) = row SET r.{MARK} = $graph")


def markings(database: Database, cursor: Cursor, most_rows: int) -> Iterator[tuple[str, list[str]]]:
    """Statements that mark what is not marked yet, each with the element ids that are its rows."""
    parameters = {"graph": cursor.graph, "changed": _changed_nodes(database, cursor)}
    for search, marking in _searches(cursor):
        elements = []
        for (element,) in database.stream(search, parameters):
            elements.append(element)
            if len(elements) == most_rows:
                yield marking, elements
                elements = []
        if elements:
            yield marking, elements


def _changed_nodes(database: Database, cursor: Cursor) -> list[str]:
    """Those that the trigger has noted and the store has not checked. They may have lost their label or their rows.

    The outbox is read first, as its entries become rechecks.
    """
    labels = [label for (label,) in database.query("CALL db.labels()")[1] if is_outbox_of(cursor.graph, label)]
    patterns = [*(f"(n:{quoted(label)})" for label in labels), "(n:PathwatchRecheck {graph: $graph})"]
    searches = (f"MATCH {pattern} UNWIND n.nodes AS node RETURN node" for pattern in patterns)
    return list({node for search in searches for (node,) in database.stream(search, {"graph": cursor.graph})})


def _searches(cursor: Cursor) -> Iterator[tuple[str, str]]:
    nodes, shapes = cursor.nodes, cursor.shapes
    if not (nodes.label or cursor.shard or cursor.without_edges):
        shapes["edges"] = EDGE_ROWS.name
    for view, shape in shapes.items():
        if shape == EDGE_ROWS.name:
            yield _edges(nodes, Statements(view).type), _MARK_RELATIONSHIPS
        elif shape == TREE_ROWS.name:
            tree = TreeStatements(view, nodes)
            yield _parents(nodes, tree, [view.upper() for view in cursor.shapes]), _MARK_RELATIONSHIPS
            if nodes.label:
                roots = f"{_scan(nodes)} AND a.{tree.root} = {nodes.name('a')} RETURN elementId(a)"
                yield roots, for_each_row(f"MATCH (v) WHERE elementId(v) = row SET v.{tree.root_mark} = row")


def _scan(nodes: Nodes) -> str:
    """Uses no index: that would lock the label while the marks are written, and deadlock with a change of schema."""
    label = quoted(nodes.label or "Vertex")
    return f"""CALL () {{
        MATCH (a:{label}) USING SCAN a:{label} RETURN a UNION ALL
        UNWIND $changed AS id MATCH (a) WHERE elementId(a) = id AND NOT a:{label} RETURN a
    }} WITH a WHERE {_is_vertex(nodes, "a")}"""


def _is_vertex(nodes: Nodes, variable: str) -> str:
    if nodes.label:
        return f"({variable}:{quoted(nodes.label)} OR elementId({variable}) IN $changed)"
    return f"{variable}:Vertex AND {variable}.graph = $graph"


def _edges(nodes: Nodes, kind: str) -> str:
    """One for each pair of vertices. The store always wrote the weight as a float."""
    return f"""{_scan(nodes)} CALL (a) {{
        MATCH (a)-[r:{kind}]->(b) WHERE {_is_vertex(nodes, "b")} AND a <> b AND r.weight IS :: FLOAT NOT NULL
        WITH b, collect(r) AS candidates {_best("[]")}
    }} RETURN element"""


def _parents(nodes: Nodes, tree: TreeStatements, view_types: list[str]) -> str:
    """One for each vertex that has a distance and is no root.

    What else holds of a parent only ranks the candidates: it need not hold with a tolerance, or within a commit.
    """
    link = f"(a)-[link]-(b) WHERE NOT link:{'|'.join(map(quoted, view_types))}"
    number = "CASE WHEN link[key] IS :: INTEGER | FLOAT THEN link[key] END"
    fit = f"""[
        coalesce(b.{tree.root} = a.{tree.root}, false),
        EXISTS {{ {link} AND any(key IN keys(link) WHERE b.{tree.distance} + {number} = a.{tree.distance}) }},
        EXISTS {{ {link} }},
        coalesce(b.{tree.distance} <= a.{tree.distance}, false)
    ]"""
    has_parent = f"a.{tree.distance} IS NOT NULL AND a.{tree.root} <> {nodes.name('a')}"
    return f"""{_scan(nodes)} AND (({has_parent}) OR elementId(a) IN $changed) CALL (a) {{
        MATCH (a)-[r:{tree.type}]->(b) WHERE {_is_vertex(nodes, "b")} AND a <> b
        WITH collect(r) AS candidates {_best(f"COLLECT {{ WITH endNode(r) AS b RETURN {fit} }}[0]")}
    }} RETURN element"""


def _best(fit: str) -> str:
    """Returns the candidate with the greatest `fit`, unless one is marked already.

    Of parallel ones that fit equally it takes the one with the fewest properties. Any other tie gives none.
    """
    return f"""
        WHERE size(candidates) > 0 AND none(r IN candidates WHERE coalesce({OURS}, false))
        WITH CASE WHEN size(candidates) = 1 THEN [{{r: candidates[0]}}] ELSE COLLECT {{
            UNWIND candidates AS r WITH r, {fit} AS fit ORDER BY fit DESC, size(keys(r)) RETURN {{r: r, fit: fit}}
        }} END AS ranked
        WITH ranked[0].r AS best, [other IN ranked[1..] WHERE other.fit = ranked[0].fit | other.r] AS rivals
        WHERE all(
            r IN rivals WHERE endNode(r) = endNode(best)
            AND (size(keys(r)) > size(keys(best)) OR properties(r) = properties(best))
        )
        RETURN elementId(best) AS element"""
