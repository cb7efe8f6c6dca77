"""python -m benchmarks.chart PAGE.md CHART.svg: draws the ratios to other tools in the benchmark page's tables."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from pathwatch.cli.plots import save

# The other rows compare pathwatch with itself.
PEERS = ("networkit", "networkx", "scipy", "pathway", "routingkit", "pandas", "faust", "bare", "gds")


def main(page: Path, chart: Path) -> None:
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.read_text().splitlines()]
    rows = [row for row in cells if len(row) == 6 and any(peer in row[1].lower() for peer in PEERS)]
    ratios = [float(row[4].replace(",", "")) for row in rows]
    places = range(len(rows))

    figure = Figure(figsize=(10, 1 + 0.19 * len(rows)), layout="constrained")
    axes = figure.subplots()
    colours = ["#d55e00" if ratio < 1 else "#0072b2" for ratio in ratios]
    bars = axes.barh(places, [ratio - 1 for ratio in ratios], left=1, color=colours, height=0.6)
    axes.bar_label(bars, [row[4] for row in rows], padding=3, fontsize=7)
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set_yticks(places, [f"{row[0]} / {row[1]}".replace("`", "") for row in rows], fontsize=8)
    axes.set(xscale="log", xlabel="times better than the other tool (orange: the other tool wins)")
    axes.set(xlim=(min(ratios) / 4, max(ratios) * 5), ylim=(len(rows), -1))
    save(figure, chart)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
