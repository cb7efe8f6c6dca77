"""GraphML."""

import warnings
from typing import Any

from pathwatch.files.contents import Contents
from pathwatch.files.documents import contents_of_graph, edges_by_direction, xml_root
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source


def matches(source: Source) -> bool:
    return xml_root(source) == "graphml"


def read(source: Source) -> Contents:
    import networkx as nx  # slow to import

    with reading_as("GraphML"), warnings.catch_warnings(action="ignore"):  # about ports, and keys without a type
        text = edges_by_direction(source.lines.rest(), _is_undirected, lambda it: it.set("edgedefault", "directed"))
        graph = nx.parse_graphml(text, force_multigraph=True)
    return contents_of_graph(source, graph, "GraphML, vertices by id", graph.graph.get("edge_default", {}))


def _is_undirected(graph: Any, edge: Any) -> bool:
    said = edge.get("directed")
    return bool(said in ("false", "0") if said else graph.get("edgedefault") != "directed")
