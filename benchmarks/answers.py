"""The right distances, by SciPy. A wrong answer of ours ends the run; a peer's is reported."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.workloads import Edge


def matrix(edges: Sequence[Edge], size: int) -> Any:
    """With both directions, so that SciPy need not transpose it on the clock."""
    table = np.array(edges)
    u, v, weights = table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2]
    return csr_array((np.r_[weights, weights], (np.r_[u, v], np.r_[v, u])), shape=(size, size))


def distances(edges: Sequence[Edge], size: int, root: int) -> Any:
    return dijkstra(matrix(edges, size), indices=root)


def wrong(found: Any, truth: Any) -> int:
    found = np.array(found, dtype=float)
    found[found > 1e300] = np.inf  # NetworKit's "unreachable"
    return int((~np.isclose(found, truth, rtol=1e-9, atol=0)).sum())


def require_right(found: Any, truth: Any) -> None:
    if count := wrong(found, truth):
        raise SystemExit(f"pathwatch has {count} wrong distances")


def verdict(found: Any, truth: Any) -> str:
    count = wrong(found, truth)
    return f"{count:,} of its {truth.size:,} final distances are wrong" if count else ""
