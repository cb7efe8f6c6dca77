"""python -m benchmarks.chart TABLE.md CHART.svg: draws the ratios of a printed table beside their targets."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from pathwatch.cli.plots import save


def main(table: Path, chart: Path) -> None:
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.read_text().splitlines()]
    rows = [row for row in cells if len(row) == 7 and row[5][:1].isdigit() and not row[1].startswith("Itself")]
    ratios, targets = ([float(row[at].split(", ")[0].replace(",", "")) for row in rows] for at in (4, 5))
    places = range(len(rows))

    figure = Figure(figsize=(10, 1 + 0.28 * len(rows)), layout="constrained")
    axes = figure.subplots()
    colours = ["#d55e00" if "missed" in row[5] else "#0072b2" for row in rows]
    axes.barh(places, [ratio - 1 for ratio in ratios], left=1, color=colours, height=0.6)
    axes.scatter(targets, places, marker="|", s=130, color="black", label="target", zorder=3)
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set_yticks(places, [f"{row[0]} / {row[1]}".replace("`", "") for row in rows], fontsize=8)
    axes.set(xscale="log", xlabel="times better than the other (orange: target missed)", ylim=(len(rows), -1))
    axes.set_xlim(left=min(*ratios, *targets) / 2)
    axes.legend(loc="lower right")
    save(figure, chart)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
