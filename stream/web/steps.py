"""What the page gets of a graph: *steps* of typed arrays, which `page/model.js` applies in order.

A first step has everything, and each later one what has changed. Vertices go by the engines' numbers. Those are
recycled, so a step names the ends of every new edge. An infinite weight or distance removes the edge or the row.
"""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.web.coordinates import Coordinates

# As `Row` in engines/containers/_types.pxd.
ROW = np.dtype([("source", "i4"), ("target", "i4"), ("via", "i4"), ("root", "i4"), ("before", "f8"), ("after", "f8")])


class Step(NamedTuple):
    graph: dict[str, Any]  # its vertices and edges
    views: dict[str, dict[str, bytes]]
    size: int  # in bytes, about

    def for_view(self, view: str | None) -> dict[str, Any]:
        return self.graph | self.views.get(view or "", {})


class StepMaker(NamedTuple):
    directed: bool
    coordinates: Coordinates | None

    def step(self, tables: Mapping[str, bytes | bytearray], trees: Container[str], names: Sequence[Any]) -> Step:
        """From each table's `raw` changes, in order. `names` are those that the last batch had."""
        rows = {name: np.frombuffer(raw, ROW) for name, raw in tables.items()}
        edges = rows.get(EDGES, np.empty(0, ROW))
        new_edges = edges[np.isinf(edges["before"])]
        is_new = np.zeros(len(names), bool)
        is_new[new_edges["source"]] = is_new[new_edges["target"]] = True
        views = {}
        for name, table in rows.items():
            if name in trees:
                is_new[table["source"][np.isinf(table["before"]) & (table["via"] < 0)]] = True  # roots need no edge
                views[name] = _tree_rows(table, len(names))
            elif name != EDGES:
                ends, weights = self._last_weights(table)
                views[name] = {"keptEnds": ends.tobytes(), "keptWeights": _floats(weights)}
        numbers = np.flatnonzero(is_new).astype("i4")
        named = [names[number] for number in numbers.tolist()]
        ends, weights = self._last_weights(edges)
        graph = {"numbers": numbers.tobytes(), "names": named, "ends": ends.tobytes(), "weights": _floats(weights)}
        if self.coordinates:
            graph["places"] = self.coordinates.drawn_at(named).tobytes()
            graph |= self._bends(self._last_weights(new_edges)[0], names) if self.coordinates.places.has_courses else {}
        size = sum(len(array) for part in (graph, *views.values()) for array in part.values())
        return Step(graph, views, size)

    def _last_weights(self, rows: Any) -> tuple[Any, Any]:
        ends = np.column_stack([rows["source"], rows["target"]])
        if not self.directed:
            ends.sort(axis=1)
        last = len(rows) - 1 - np.unique(ends.view("i8")[::-1, 0], return_index=True)[1]
        return ends[last], rows["after"][last]

    def _bends(self, ends: Any, names: Sequence[Any]) -> dict[str, bytes]:
        """For the edges that are not straight: their ends, the points in between, and where each edge's stop."""
        assert self.coordinates is not None
        bent, points, stops = [], [], []
        for source, target in ends.tolist():
            line = self.coordinates.places.line_through([names[source], names[target]], self.directed) or []
            if inner := line[1:-1]:
                bent.append((source, target))
                points += inner
                stops.append(len(points))
        return {
            "bentEnds": np.array(bent, "i4").tobytes(),
            "bends": self.coordinates.projected(np.array(points).reshape(-1, 2)).tobytes(),
            "bendStops": np.array(stops, "i4").tobytes(),
        }


def _tree_rows(rows: Any, vertex_count: int) -> dict[str, bytes]:
    last = np.full(vertex_count, -1, "i4")
    np.maximum.at(last, rows["source"], np.arange(len(rows), dtype="i4"))
    rows = rows[last[last >= 0]]
    return {"rows": rows["source"].tobytes(), "distances": _floats(rows["after"]), "vias": rows["via"].tobytes()}


def _floats(values: Any) -> bytes:
    """In single precision, where a huge value must not turn into a removal."""
    return bytes(np.where(np.isinf(values), values, np.minimum(values, np.finfo("f4").max)).astype("f4").tobytes())
