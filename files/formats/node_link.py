"""A graph as one JSON document, in the dialects of NetworkX, d3, vis.js, Cytoscape, graphology and JGF."""

import json
import re
from typing import Any, TypeAlias

from pathwatch.errors import BadInputError
from pathwatch.files.contents import ENDS, Contents
from pathwatch.files.documents import UNDIRECTED, contents_of_graph
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source

Object: TypeAlias = dict[str, Any]


def matches(source: Source) -> bool:
    first = source.first
    if not first.startswith("{") or source.comments or '"source"' in first.partition("[")[0] or '"updates"' in first:
        return False
    opens_graph = not first.endswith("}") and re.search('"(directed|multigraph|graph|options|data)"', first)
    return bool(first == "{" or opens_graph or re.search(r'"(nodes|links|edges|elements)"\s*:\s*\[', first))


def read(source: Source) -> Contents:
    import networkx as nx  # slow to import

    with reading_as("node-link JSON"):
        document = json.loads(source.lines.rest())
        if "nodes" not in document and isinstance(document.get("graph"), dict) and "edges" in document["graph"]:
            document = {"directed": True} | document["graph"]
        nodes, edges = _nodes_and_edges(document)
        ids = [node.get("id", at) for at, node in enumerate(nodes)]
        by_index = _ends_are_indexes(ids, edges)
        said = _is_directed(document)
        directed = said or any(edge.get("directed") is True for edge in edges)
        for at, edge in enumerate(edges):
            edge |= {end: ids[edge[end]] for end in ENDS if by_index and type(edge[end]) is int}
            both_ways = edge.pop("undirected", None) is True or not edge.pop("directed", said)
            edge["key"] = f"{UNDIRECTED * both_ways}{at}"
        graph = nx.node_link_graph(
            {"directed": directed, "multigraph": True, "nodes": nodes, "edges": edges}, edges="edges"
        )
        graph.graph = document["graph"] if isinstance(document.get("graph"), dict) else {}
    description = "node-link JSON, vertices by id" + ", ends by their place among the nodes" * by_index
    return contents_of_graph(source, graph, description)


def _nodes_and_edges(document: Object) -> tuple[list[Object], list[Object]]:
    holder = document.get("elements", document)
    if isinstance(holder, list):  # Cytoscape may mix them
        holder = {
            kind: [it for it in holder if ("source" in it["data"]) == (kind == "edges")] for kind in ("nodes", "edges")
        }
    if not holder.keys() & {"links", "edges", "adjacency"}:
        raise BadInputError(
            f"is JSON with {list(holder)!r:.200}; expected 'nodes' and 'edges' or 'links', or one update on each line"
        )
    nodes = holder["nodes"]
    nodes = [node | {"id": name} for name, node in nodes.items()] if isinstance(nodes, dict) else nodes
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    nodes = [{"id": node["key"]} | node if "options" in document and "key" in node else node for node in nodes]
    if "adjacency" in holder:
        lists = zip(nodes, holder["adjacency"], strict=True)
        return nodes, [edge | {"source": node["id"], "target": edge["id"]} for node, edges in lists for edge in edges]
    edges = list(map(_flat, holder["links" if "links" in holder else "edges"]))
    for edge in edges:
        for end, other_name in zip(ENDS, ("from", "to"), strict=True):
            value = edge[end] if end in edge or other_name not in edge else edge.pop(other_name)
            edge[end] = value["id"] if isinstance(value, dict) else value  # as d3 leaves them after a simulation
    return nodes, edges


def _flat(item: Object) -> Object:
    """With the attributes that some dialects keep in an object of their own."""
    for name in ("data", "attributes", "metadata", "properties"):
        if isinstance(inner := item.get(name), dict):
            item = inner | {key: value for key, value in item.items() if key != name}
    return item


def _is_directed(document: Object) -> bool:
    if isinstance(options := document.get("options"), dict) and "type" in options:
        return bool(options["type"] != "undirected")  # in a mixed graph, the undirected edges say so
    return bool(document.get("directed"))


def _ends_are_indexes(ids: list[Any], edges: list[Object]) -> bool:
    """d3 and NetworkX 1 give an end as an index into the nodes."""
    numbers = {edge[end] for edge in edges for end in ENDS if type(edge[end]) is int}
    known = {name for name in ids if isinstance(name, int | str)}
    if not ids or numbers <= known:
        return False
    if all(0 <= number < len(ids) for number in numbers):
        return True
    if {str(number) for number in numbers} <= known:
        return False
    raise BadInputError(f"an edge ends at {min(numbers - known)}, which is neither the id of a node nor an index")
