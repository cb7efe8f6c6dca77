"""Drives NetworKit's dynamic algorithms. Its vertices and events are made before the clock starts."""

from collections.abc import Callable
from typing import Any

import networkit as nk
from networkit.dynamics import GraphEvent, GraphEventType

from benchmarks.measuring import seconds
from benchmarks.workloads import Edge, Update, ends


def drive(
    algorithm: Callable[[Any], Any],
    edges: list[Edge],
    updates: list[Update],
    size: int,
    batch: int,
    weighted: bool = True,
) -> tuple[float, Any]:
    """The time for the updates, and the distances after them."""
    graph = nk.Graph(size, weighted=weighted)
    for edge in edges:
        graph.addEdge(*edge)
    present = {ends(u, v) for u, v, _ in edges}
    steps: list[tuple[Any, tuple[float, ...], Any]] = []
    for u, v, weight in updates:
        if weight is None:
            present.remove(ends(u, v))
            steps.append((graph.removeEdge, (u, v), GraphEvent(GraphEventType.EDGE_REMOVAL, u, v, 0)))
        elif ends(u, v) in present:
            steps.append((graph.setWeight, (u, v, weight), GraphEvent(GraphEventType.EDGE_WEIGHT_UPDATE, u, v, weight)))
        else:
            present.add(ends(u, v))
            steps.append((graph.addEdge, (u, v, weight), GraphEvent(GraphEventType.EDGE_ADDITION, u, v, weight)))
    dynamic = algorithm(graph)
    dynamic.run()
    groups = [steps[start : start + batch] for start in range(0, len(steps), batch)] if batch > 1 else []
    events = [[event for *_, event in group] for group in groups]

    def one_by_one() -> None:
        update = dynamic.update
        for change, arguments, event in steps:
            change(*arguments)
            update(event)

    def in_batches() -> None:
        for group, batched in zip(groups, events, strict=True):
            for change, arguments, _ in group:
                change(*arguments)
            dynamic.updateBatch(batched)

    return seconds(in_batches if groups else one_by_one), dynamic.getDistances()
