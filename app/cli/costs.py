"""What a simulation cost: as the object that `--json` prints, as a table, and as a plot."""

from pathlib import Path
from typing import Any

from pathwatch.cli.common import print_table
from pathwatch.cli.plots import save
from pathwatch.engines.protocols.network import Cost
from pathwatch.engines.protocols.simulation import Simulation

Report = dict[str, Any]

FIGURES = ("messages", "rounds", "state", "bound", "afresh_messages", "afresh_rounds")
PACKET_FIGURES = ("looping_rounds", "dropping_rounds")  # only for routes


def measure(protocol: str, simulation: Simulation, with_afresh: bool = True) -> Report:
    updates: list[dict[str, Any]] = []
    names = FIGURES + PACKET_FIGURES * (protocol == "routes")
    for step in simulation.steps():
        cost, afresh = step.cost, simulation.afresh() if with_afresh else Cost()
        figures = cost.messages, cost.rounds, cost.state, step.bound, afresh.messages, afresh.rounds
        links = [{"source": e.source, "target": e.target, "old": e.old, "new": e.new} for e in step.changed]
        updates.append({"links": links, **dict(zip(names, figures + step.packet_rounds, strict=True))})
    total = {name: sum(update[name] for update in updates) for name in names}
    total["state"] = max((update["state"] for update in updates), default=0)
    return {"version": 1, "protocol": protocol, "bound_on": simulation.bounded, "updates": updates, "total": total}


def print_costs(report: Report) -> None:
    def cells(figures: dict[str, float]) -> list[str]:
        return [f"{figures[name]:,.1f}".removesuffix(".0") for name in report["total"]]

    names = [
        f"bound on {report['bound_on']}" if name == "bound" else name.replace("_", " ") for name in report["total"]
    ]
    rows = [[_described(update["links"]), *cells(update)] for update in report["updates"]]
    print_table(["update", *names], [*rows, ["total", *cells(report["total"])]])


def _described(links: list[dict[str, Any]]) -> str:
    if len(links) > 1:
        return f"{len(links)} links"
    source, target, old, new = links[0].values()
    return f"{source} - {target}: " + (
        "down" if new is None else f"up, {new:g}" if old is None else f"{old:g} -> {new:g}"
    )


def draw(report: Report, path: Path) -> None:
    from matplotlib.figure import Figure

    updates = report["updates"]
    numbers = range(1, len(updates) + 1)
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("messages", "rounds"), strict=True):
        axes.plot(numbers, [update[name] for update in updates], "o", markersize=4, color="#0072b2", label="protocol")
        axes.plot(numbers, [update[f"afresh_{name}"] for update in updates], ".-", color="#d55e00", label="afresh")
        if name == report["bound_on"]:
            axes.plot(numbers, [update["bound"] for update in updates], "_", color="black", label="the paper's bound")
        axes.set(xlabel="update", ylabel=name, yscale="symlog" if name == "messages" else "linear")
        axes.set_ylim(bottom=0)
        axes.xaxis.get_major_locator().set_params(integer=True)
        if name == report["bound_on"]:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save(figure, path)
