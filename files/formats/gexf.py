"""GEXF, which is Gephi's format."""

import io
import re
from typing import Any

from pathwatch.files.contents import Contents
from pathwatch.files.documents import contents_of_graph, edges_by_direction, xml_root
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source

_NAMESPACE = re.compile(r"https?://(www\.)?(gexf\.net/+[\d.]+(draft)?|gephi\.org/gexf(/[\d.]+draft)?)")


def matches(source: Source) -> bool:
    return xml_root(source) == "gexf"


def read(source: Source) -> Contents:
    import networkx as nx  # slow to import

    with reading_as("GEXF"):
        # The versions differ in nothing that matters here, and NetworkX knows only some spellings of them.
        text = _NAMESPACE.sub("http://www.gexf.net/1.2draft", source.lines.rest())
        text = edges_by_direction(text, _is_undirected, lambda it: it.set("defaultedgetype", "directed"))
        reader = nx.readwrite.gexf.GEXFReader(version="1.2draft")
        reader.simple_graph = False  # else it would drop the keys
        graph = reader(io.StringIO(text))
    for *_, data in graph.edges(data=True):
        data.pop("id", None)
    has_weights = any("weight" in data for *_, data in graph.edges(data=True))
    defaults = graph.graph.get("edge_default", {}) | ({"weight": 1} if has_weights else {})  # Gephi leaves out a 1
    return contents_of_graph(source, graph, "GEXF, vertices by id", defaults)


def _is_undirected(graph: Any, edge: Any) -> bool:
    return bool((edge.get("type") or graph.get("defaultedgetype")) != "directed")
