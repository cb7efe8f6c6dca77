"""Failures in the order of their harm: as JSON lines, as a table, and as a plot."""

import sys
import warnings
from pathlib import Path
from typing import TypeAlias

import msgspec

from pathwatch.cli.common import print_table, printable
from pathwatch.cli.plots import save
from pathwatch.errors import counted
from pathwatch.stream.shard.failures import Failure
from pathwatch.stream.shard.what_if import Harm

Ranking: TypeAlias = list[tuple[Failure, Harm]]

PLOTTED = 25


def ranked(found: Ranking) -> Ranking:
    """Single points of failure first, then by the rows that are cut off, that grow, and by the greatest growth."""
    return sorted(found, key=lambda it: (*(-figure for figure in it[1][:4]), _label(it[0])))


def print_json(ranking: Ranking) -> None:
    for failure, harm in ranking:
        figures = {"cut_off": harm.cut_off, "longer": harm.longer, "worst": harm.worst, "alerts": harm.alerts.total()}
        more = {"rules": dict(sorted(harm.alerts.items())), "single_point": harm.is_single_point}
        sys.stdout.buffer.write(msgspec.json.encode(failure.fields() | figures | more) + b"\n")


def print_ranking(ranking: Ranking, has_rules: bool) -> None:
    def cells(failure: Failure, harm: Harm) -> list[str]:
        rules = ", ".join(f"{name} {count:,}" for name, count in sorted(harm.alerts.items()))
        figures = f"{harm.cut_off:,}", f"{harm.longer:,}", f"+{harm.worst:,.6g}" if harm.longer else ""
        return [_label(failure), "yes" * harm.is_single_point, *figures, *[rules] * has_rules]

    columns = ["failure", "single point", "cut off", "longer", "worst", *["alerts"] * has_rules]
    print_table(columns, (cells(*it) for it in ranking))


def summary(ranking: Ranking) -> str:
    single = sum(harm.is_single_point for _, harm in ranking)
    harmless = sum(not (harm.cut_off or harm.longer) for _, harm in ranking)
    tried = counted(len(ranking), "failure")
    return f"{tried}: {counted(single, 'single point')} of failure, and {harmless:,} with no harm"


def draw(ranking: Ranking, top: int | None, path: Path) -> None:
    from matplotlib.figure import Figure

    shown = ranking[: min(top or PLOTTED, PLOTTED)]
    places, lost = range(len(shown)), [harm.cut_off for _, harm in shown]
    figure = Figure(figsize=(10, 1.5 + 0.26 * len(shown)), layout="constrained")
    rows, growth = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    rows.barh(places, lost, color="#d55e00", label="cut off")
    rows.barh(places, [harm.longer for _, harm in shown], left=lost, color="#0072b2", label="longer")
    rows.set_yticks(places, [printable(_label(failure))[:60] for failure, _ in shown], parse_math=False)
    for label, (_, harm) in zip(rows.get_yticklabels(), shown, strict=True):
        label.set_fontweight("bold" if harm.is_single_point else "normal")
    rows.set(xlabel="rows", ylim=(len(shown) - 0.4, -0.6))
    rows.xaxis.get_major_locator().set_params(integer=True)
    growth.barh(places, [harm.worst for _, harm in shown], color="#777777")
    growth.set(xlabel="the greatest growth of a distance")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(
        f"The worst {len(shown):,} of {counted(len(ranking), 'failure')}; single points of failure are bold"
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name that the font lacks
        save(figure, path)


def _label(failure: Failure) -> str:
    return str(failure.parts[0]) if failure.group is None else f"{failure.group} (a group of {len(failure.parts):,})"
