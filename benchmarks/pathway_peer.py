"""Pathway's `bellman_ford` on a stream of batches. A script, as Pathway has an environment of its own.

Reads the task as JSON, and prints the seconds that the run took and the final distances.
"""

import json
import math
import sys
import time
from typing import Any

import pathway as pw
from pathway.stdlib.graphs.bellman_ford import bellman_ford


def main() -> None:
    task = json.load(sys.stdin)
    root = task["root"]
    weights: dict[tuple[int, int], float] = {}
    rows: list[tuple[int, int, float, int, int]] = []

    def record(u: int, v: int, weight: float, moment: int, sign: int) -> None:
        # It does not end while arcs lead into the root.
        rows.extend((a, b, weight, moment, sign) for a, b in ((u, v), (v, u)) if b != root)

    for number, (u, v, weight) in enumerate(task["edges"] + task["updates"], start=-len(task["edges"])):
        moment, pair = 2 if number < 0 else 4 + 2 * (number // task["batch"]), (min(u, v), max(u, v))
        if pair in weights:
            record(u, v, weights.pop(pair), moment, -1)
        if weight is not None:
            weights[pair] = weight
            record(u, v, weight, moment, 1)

    key = pw.column_definition(primary_key=True, dtype=int)
    vertices = pw.debug.table_from_rows(
        pw.schema_builder({"name": key, "is_source": pw.column_definition(dtype=bool)}),
        [(vertex, vertex == root, 2, 1) for vertex in range(task["size"])],
        is_stream=True,
    )
    arcs = pw.debug.table_from_rows(
        pw.schema_builder({"a": key, "b": key, "dist": pw.column_definition(dtype=float)}), rows, is_stream=True
    )
    edges = arcs.select(u=vertices.pointer_from(arcs.a), v=vertices.pointer_from(arcs.b), dist=arcs.dist)
    result = bellman_ford(vertices, edges).with_universe_of(vertices)
    found = [math.inf] * task["size"]

    def changed(key: Any, row: dict[str, Any], time: int, is_addition: bool) -> None:
        if is_addition:
            found[row["name"]] = row["distance"]

    table = vertices.select(vertices.name, distance=result.dist_from_source)
    pw.io.subscribe(table, changed)
    began = time.perf_counter()
    pw.run(monitoring_level=pw.MonitoringLevel.NONE)
    print(json.dumps([time.perf_counter() - began, found]))


if __name__ == "__main__":
    main()
