"""NetworkX's `write_edgelist`: two vertices and a dict of attributes on each line."""

import re

from pathwatch.errors import BadInputError
from pathwatch.files.contents import Contents
from pathwatch.files.documents import contents_of_graph
from pathwatch.files.opening.source import Source

_LINE = re.compile(r"([^{]{1,9000}?)([ \t,;])(\{(?:'.*)?\})")


def matches(source: Source) -> bool:
    return bool(_LINE.fullmatch(source.first)) and not source.options.source_column


def read(source: Source) -> Contents:
    """Line by line, because `parse_edgelist` names no line, cuts at a #, and passes over short lines in silence."""
    import ast

    import networkx as nx  # slow to import

    graph, _ = nx.MultiDiGraph(), source.comments
    for line in filter(None, map(str.strip, source.lines)):
        found = _LINE.fullmatch(line)
        if not found and line.startswith("#"):
            continue
        try:
            ends, delimiter, text = found.groups() if found else ()
            start, end = map(str.strip, ends.split(delimiter.strip(" ") or None))
            data = ast.literal_eval(re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text))  # as NumPy 2 prints its numbers
            graph.add_edges_from([(start, end, source.lines.number, dict(data))])
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise BadInputError("expected two vertices and a dict of plain values, as in: a b {'weight': 2}") from None
    source.lines.number = 0
    contents = contents_of_graph(source, graph, "an edge list of NetworkX")
    contents.directed = None  # the file does not say
    return contents
