"""python -m benchmarks.protocols DATA PLOT: the table and the plot of docs/protocols.md."""

import random
import sys
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from benchmarks import workloads
from benchmarks.workloads import Workload
from pathwatch.cli import costs
from pathwatch.engines.core.rows import Update
from pathwatch.engines.protocols.simulation import RoutesSimulation, Simulation, SpannerSimulation, TreeSimulation

FAILURES = 30
HEADER = (
    "| Network | Protocol | Update | Messages | Afresh | Rounds | Afresh | Largest state | Looping | Dropping |"
    " Most of the bound |\n|---|---|---|--:|--:|--:|--:|--:|--:|--:|--:|"
)


def geant(data: Path) -> Workload:
    model = nx.read_gml(data / "isp" / "topozoo-Geant2012.gml", label="id")
    return workloads.numbered("GEANT", list(model.edges(data="dist")), [])


def thin_networks() -> Iterator[Workload]:
    """Of 100 vertices each. A failure here changes long routes at many of the vertices."""
    rng, ladder = random.Random(0), nx.ladder_graph(50).edges
    yield workloads.numbered("Ring", [(u, v, 1.0) for u, v in nx.cycle_graph(100).edges], [])
    yield workloads.numbered("Ladder", [(u, v, 1.0) for u, v in ladder], [])
    yield workloads.numbered("Weighted ladder", [(u, v, float(rng.randint(1, 10))) for u, v in ladder], [])


def simulations(load: Workload) -> Iterator[tuple[str, Simulation]]:
    """Random links fail, one at a time, and each is mended before the next."""
    picked = random.Random(0).sample(load.edges, FAILURES)
    batches: list[list[Update]] = [[(u, v, after)] for u, v, weight in picked for after in (None, weight)]
    hops: list[list[Update]] = [[(u, v, after)] for u, v, _ in picked for after in (None, 1)]
    yield "routes", RoutesSimulation(load.edges, batches, None)
    yield "spanner", SpannerSimulation([(u, v, 1) for u, v, _ in load.edges], hops, 3, 0, False)
    yield "tree", TreeSimulation(load.edges, hops, load.root, 0.5)


def chain(failing: bool) -> Simulation:
    """A chain of 2,000 links, beside which 200 links that each skip a vertex all fail or all come up."""
    links: list[Update] = [(v, v + 1, 1) for v in range(2000)]
    starts = random.Random(0).sample(range(0, 1998, 2), 200)
    skips: list[Update] = [(v, v + 2, 1) for v in starts]
    return TreeSimulation(links + skips * failing, [[(v, v + 2, None if failing else 1)] for v in starts], 0, 0.5)


def mean(updates: list[dict[str, float]], key: str) -> str:
    return f"{sum(update[key] for update in updates) / len(updates):,.1f}"


def rows(network: str, report: costs.Report) -> Iterator[str]:
    for name, down in (("A failure", True), ("A new link", False)):
        if updates := [update for update in report["updates"] if (update["links"][0]["new"] is None) == down]:
            keys = "messages", "afresh_messages", "rounds", "afresh_rounds"
            means = [mean(updates, key) for key in keys]
            used = [update[report["bound_on"]] for update in updates]
            bounds = [update["bound"] for update in updates]
            if report["protocol"] == "tree":  # its bound is amortized
                used, bounds = [sum(used)], [sum(bounds)]
            share = max(spent / bound for spent, bound in zip(used, bounds, strict=True) if spent or bound)
            state = max(update["state"] for update in updates)
            harmed = [mean(updates, key) if key in updates[0] else "" for key in costs.PACKET_FIGURES]
            cells = [network, report["protocol"], name, *means, f"{state:,}", *harmed, f"{share:.0%}"]
            yield f"| {' | '.join(cells)} |"


def main(data: Path, plot: Path) -> None:
    print(HEADER)
    for load in (workloads.rocketfuel(data, 0), geant(data)):
        for protocol, simulation in simulations(load):
            report = costs.measure(protocol, simulation)
            print(*rows(load.name, report), sep="\n", flush=True)
            if protocol == "routes" and load.name != "GEANT":
                costs.draw(report, plot)
    for load in thin_networks():
        print(*rows(load.name, costs.measure("routes", dict(simulations(load))["routes"])), sep="\n", flush=True)
    for failing in (True, False):
        print(*rows("Chain", costs.measure("tree", chain(failing))), sep="\n", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
