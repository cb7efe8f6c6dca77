"""GML."""

import itertools
import re

from pathwatch.files.contents import Contents
from pathwatch.files.documents import contents_of_graph
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source

_PREAMBLE = ("#", "//", "```", 'Creator "', "Version ")


def matches(source: Source) -> bool:
    lines = map(str.strip, itertools.islice(source.lines.peek(), 1000))
    return bool(re.match(r"graph\s*(\[|$)", next((it for it in lines if it and not it.startswith(_PREAMBLE)), "")))


def read(source: Source) -> Contents:
    import networkx as nx  # slow to import

    with reading_as("GML"):
        text = source.lines.rest().strip().encode("ascii", "xmlcharrefreplace").decode()
        text = re.sub(r"(?m)^[ \t]*multigraph\s+\d", "", text)
        graph = nx.parse_gml(re.sub(r"(?m)(^|\s)graph\s*\[", r"\1graph [ multigraph 1 ", text, count=1), label=None)
        labels, naming = dict(graph.nodes(data="label")), "label"
        if None in labels.values() or len(set(map(str, labels.values()))) < len(labels):
            naming = "id, as their labels are not unique" if any(labels.values()) else "id"
        else:
            graph = nx.relabel_nodes(graph, labels)
    return contents_of_graph(source, graph, f"GML, vertices by {naming}")
