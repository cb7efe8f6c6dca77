"""What the formats share that NetworkX reads. They are read whole.

Each builds a multigraph with unique edge keys, or NetworkX would refuse or overwrite a repeated edge.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pathwatch.errors import BadInputError, option, suggest
from pathwatch.files.contents import BOTH_WAYS, EDGE, FORWARD, Contents, blocks_of
from pathwatch.files.numbers import NumberParser
from pathwatch.files.opening.source import Source
from pathwatch.files.options import FileOptions
from pathwatch.files.places import Places
from pathwatch.files.tables.columns import WEIGHT_NAMES
from pathwatch.files.tables.points import AXES

UNDIRECTED = "undirected:"  # starts the key of an edge that goes both ways in a graph that is otherwise directed
HEAD_CHARACTERS = 65_536


def head(source: Source) -> str:
    """The start of a file that is known not to be a stream of lines."""
    parts, size = [], 0
    for line in source.lines.peek():
        parts.append(line[:HEAD_CHARACTERS])
        if (size := size + len(line)) > HEAD_CHARACTERS:
            break
    return "".join(parts)


def xml_root(source: Source) -> str | None:
    """The name of the root element. A line such as `<a> <b>` is not XML, but an edge."""
    if not re.match(r"<(\?xml|!--|!DOCTYPE|(graphml|gexf|osm|osmChange|kml|gpx)\b)", source.first):
        return None
    found = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", re.sub(r"(?s)<!--.*?(-->|$)", "", head(source)))
    return found[1] if found else "graphml"


def edges_by_direction(text: str, is_undirected: Callable[[Any, Any], bool], direct: Callable[[Any], None]) -> str:
    """XML whose edges have unique ids. NetworkX takes no mixed graph, so such a graph is made a directed one.

    `is_undirected` takes a graph and one of its edges. `direct` makes a graph directed.
    """
    from xml.etree import ElementTree

    root = ElementTree.fromstring(text.strip())
    graphs = [element for element in root.iter() if tag_of(element) == "graph"]
    if sum(tag_of(element) == "graph" for element in root) > 1:
        raise BadInputError("has several graphs; save the one that you mean as a file of its own")
    edges = [element for element in root.iter() if tag_of(element) == "edge"]
    kinds = [is_undirected(graphs[0], edge) for edge in edges]
    is_mixed = any(kind != is_undirected(graphs[0], {}) for kind in kinds)
    for at, (edge, kind) in enumerate(zip(edges, kinds, strict=True)):
        edge.set("id", f"{UNDIRECTED * (kind and is_mixed)}{at}")
        edge.attrib.pop("directed", None)
        edge.attrib.pop("type", None)
    for graph in graphs if is_mixed else ():
        direct(graph)
    return ElementTree.tostring(root, "unicode")


def tag_of(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def contents_of_graph(source: Source, graph: Any, description: str, defaults: Mapping[str, Any] = {}) -> Contents:
    """`defaults` has the attributes of the edges that lack them."""
    if source.places is not None:
        _add_places(graph, source.places)
    found = dict.fromkeys([*defaults, *(name for *_, data in graph.edges(data=True) for name in data)])
    names = [name for name in found if isinstance(name, str)]
    weight = _weight_name(names, source.options)

    def rows() -> Iterator[tuple[Any, ...] | BadInputError]:
        for start, end, key, value in graph.edges(keys=True, data=weight or "", default=defaults.get(weight or "")):
            if weight and value is None:
                yield BadInputError(f"the edge from {start!r:.60} to {end!r:.60} has no {weight!r}")
            else:
                value = value.strip() if isinstance(value, str) else value
                yield start, end, value if weight else 1, "both" * str(key).startswith(UNDIRECTED)

    others = ""
    if names and not source.options.unweighted:
        others = f" ({option('weight_column')} can name one of {names!r:.200})"
    return Contents(
        f"{description}, " + (f"weight from {weight!r}" if weight else f"every weight 1{others}"),
        blocks_of(rows(), (*EDGE, "direction")),
        describes_graph=True,
        may_have_missed_weights=bool(others and not weight),
        flags=["weight_column"],
        directed=graph.is_directed(),
        directions={"both": BOTH_WAYS, None: FORWARD if graph.is_directed() else BOTH_WAYS},
        numbers=NumberParser(source.options.decimal),
    )


def _weight_name(names: list[str], options: FileOptions) -> str | None:
    if options.unweighted:
        return None
    if wanted := options.weight_column:
        if found := [name for name in names if name == wanted] or [n for n in names if n.lower() == wanted.lower()]:
            return found[0]
        hint = suggest(wanted, names) if names else "they have none at all"
        raise BadInputError(f"{option('weight_column')}: no edge has the attribute {wanted!r}; {hint}")
    found = [name for name in names if name.lower() == "weight"] or [n for n in names if n.lower() in WEIGHT_NAMES]
    if len(found) > 1:
        raise BadInputError(f"the edges have {found}; choose one with {option('weight_column')}")
    return found[0] if found else None


def _add_places(graph: Any, places: Places) -> None:
    says_degrees = "4326" in str(graph.graph.get("crs"))
    for vertex, data in graph.nodes(data=True):
        drawn = data.get("viz", data) if isinstance(data.get("viz"), dict) else data
        nested = [it for name in ("position", "graphics") if isinstance(it := drawn.get(name), dict)]
        values = {str(name).lower(): value for part in (*nested, data) for name, value in part.items()}
        point, in_degrees = values.get("pos", ()), None
        for across, up, axes_in_degrees in AXES:
            if across in values and up in values:
                point, in_degrees = (values[across], values[up]), says_degrees or axes_in_degrees
                break
        try:
            x, y = map(float, point.split(",") if isinstance(point, str) else point)
        except (TypeError, ValueError):
            continue  # a vertex may have no place
        places.add(str(vertex), (x, y), in_degrees)
