"""GraphML, GML and node-link JSON, through NetworkX. These are read whole."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.files.common import WEIGHT_NAMES, FileContents, FileOptions, Row
from pathwatch.stream.files.numbers import NumberParser


def read_document(kind: str, text: str, options: FileOptions) -> FileContents:
    import networkx as nx  # slow to import

    try:
        graph, naming = {"GraphML": _graphml, "GML": _gml, "node-link JSON": _node_link}[kind](nx, text.strip())
    except Exception as error:  # NetworkX raises many types of exception for a damaged file
        problem = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise BadInputError(f"not valid {kind}: {problem:.200}") from None
    default = graph.graph.get("edge_default", {}) if kind == "GraphML" else {}
    names = list(dict.fromkeys([*default, *(name for *_, data in graph.edges(data=True) for name in data)]))
    weight = _weight_name([name for name in names if isinstance(name, str)], options)

    def rows() -> Iterator[Row]:
        numbers = NumberParser(options.decimal, ".")
        for source, target, value in graph.edges(data=weight or "", default=default.get(weight)):
            try:
                if weight and value is None:
                    raise BadInputError(f"has no {weight!r}")
                value = numbers.read(value.strip()) if isinstance(value, str) else value
                yield {"source": source, "target": target, "weight": value if weight else 1}
            except BadInputError as error:
                yield BadInputError(f"the edge from {source!r} to {target!r} {error}")

    others = f" (--weight-column can name one of {names!r:.200})" * bool(names and not options.unweighted)
    weights = f"weight from {weight!r}" if weight else f"every weight 1{others}"
    return FileContents(f"{kind}, vertices by {naming}, {weights}", rows(), True, graph.is_directed())


def _weight_name(names: list[str], options: FileOptions) -> str | None:
    if options.unweighted:
        return None
    if wanted := options.weight_column:
        if found := [name for name in names if name == wanted] or [n for n in names if n.lower() == wanted.lower()]:
            return found[0]
        hint = suggest(wanted, names) if names else "they have none at all"
        raise BadInputError(f"--weight-column: no edge has the attribute {wanted!r}; {hint}")
    found = [name for name in names if name.lower() == "weight"] or [n for n in names if n.lower() in WEIGHT_NAMES]
    if len(found) > 1:
        raise BadInputError(f"the edges have {found}; choose one with --weight-column")
    return found[0] if found else None


# Each reader below builds a multigraph with unique edge keys, or NetworkX would refuse or overwrite a repeated edge.


def _graphml(nx: Any, text: str) -> tuple[Any, str]:
    from xml.etree import ElementTree

    root = ElementTree.fromstring(text)
    for element in root.iter():
        if element.tag.rpartition("}")[2] == "edge":
            element.set("id", str(id(element)))
    return nx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True), "id"


def _gml(nx: Any, text: str) -> tuple[Any, str]:
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    graph = nx.parse_gml(re.sub(r"(?m)(^|\s)graph\s*\[", r"\1graph [ multigraph 1 ", text, count=1), label=None)
    labels = dict(graph.nodes(data="label"))
    if None in labels.values() or len(set(map(str, labels.values()))) < len(labels):
        return graph, "id, as their labels are not unique" if any(labels.values()) else "id"
    return nx.relabel_nodes(graph, labels), "label"


def _node_link(nx: Any, text: str) -> tuple[Any, str]:
    document = json.loads(text)
    edges = [edge | {"key": at} for at, edge in enumerate(document["links" if "links" in document else "edges"])]
    ids = [node.get("id", at) for at, node in enumerate(document["nodes"])]
    if ids and all(isinstance(name, str) for name in ids):  # d3 may give an end as an index into the nodes
        edges = [
            edge | {end: ids[edge[end]] for end in ("source", "target") if type(edge[end]) is int} for edge in edges
        ]
    return nx.node_link_graph(document | {"edges": edges, "multigraph": True}, edges="edges"), "id"
