"""The flags by which `run` and `failures` take their graphs and views."""

import dataclasses
from pathlib import Path
from typing import Any

import click
import msgspec
from click.core import ParameterSource

from pathwatch.cli.common import check_name, config_option, note
from pathwatch.cli.option_groups import grouped
from pathwatch.engines.kinds import KINDS
from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.owner import Owner
from pathwatch.updates.durations import seconds_in

_OPTIONS = [
    config_option,
    click.option(
        "--root", "roots", multiple=True, metavar="VERTEX", help="A tree named 'tree'. Repeat for more roots."
    ),
    click.option("--routes", is_flag=True, help="A routing table named 'routes'."),
    click.option("--spanner", "stretch", type=float, metavar="STRETCH", help="A spanner named 'spanner'."),
    click.option("--directed", is_flag=True, help="With the three above: edges go one way."),
    click.option(
        "--window", metavar="DURATION", help="Edges expire after so long, such as 30d, by the times in the input."
    ),
    click.option("--method", type=click.Choice(["elkin", "greedy"]), help="For --spanner.  [default: elkin]"),
    click.option("--over-spanner", is_flag=True, help="Run the tree and the routes on the spanner."),
    click.option("--graph", metavar="NAME", help="The graph for updates that name none."),
]


@dataclasses.dataclass
class ViewOptions:
    config_path: Path
    roots: tuple[str, ...]
    routes: bool
    stretch: float | None
    directed: bool
    window: str | None
    method: str | None
    over_spanner: bool
    graph: str | None

    def flagged(self, directed: bool) -> GraphConfig | None:
        """A graph with the views that the flags ask for, if they ask for any."""
        if any("\udc80" <= character <= "\udcff" for root in self.roots for character in root):
            raise BadInputError("--root: not UTF-8 text")
        if self.stretch is None and (self.method or self.over_spanner):
            raise BadInputError(f"{'--method' if self.method else '--over-spanner'} needs --spanner")
        if self.over_spanner and not (self.roots or self.routes):
            raise BadInputError("--over-spanner needs --root or --routes")
        views: dict[str, Any] = {}
        over = {"over": "spanner"} if self.over_spanner else {}
        if self.roots:
            views["tree"] = {"kind": "tree", "roots": list(self.roots), **over}
        if self.routes:
            views["routes"] = {"kind": "routes", **over}
        if self.stretch is not None:
            method = {"method": self.method} if self.method else {}
            views["spanner"] = {"kind": "spanner", "stretch": self.stretch, **method}
        name = self.graph or "graph"
        try:
            return parse_graph(name, {"directed": directed, "views": views}) if views else None
        except BadInputError as error:
            raise BadInputError(str(error).replace(f"graphs.{name}.views.", "")) from None

    def configs(self, has_times: bool) -> dict[str, GraphConfig]:
        """For files. With `has_times`, a graph that the flags make gets a clock."""
        is_named = click.get_current_context().get_parameter_source("config_path") != ParameterSource.DEFAULT
        if flagged := self.flagged(self.directed):
            if is_named:
                raise BadInputError("give views either by --config or by --root, --routes and --spanner")
            configs = {self.graph or "graph": flagged}
        elif not is_named and not self.config_path.exists():
            raise BadInputError("no view to compute; give --root, --routes, --spanner or --config")
        elif self.directed:
            raise BadInputError("--directed goes with --root or --routes; in a configuration, set directed = true")
        else:
            configs = {name: config.unsharded() for name, config in load_config(self.config_path).graphs.items()}
        check_name("graph", self.graph, configs)
        if self.window is None and not (has_times and flagged):
            return configs
        return {name: self._with_clock(it) if self.graph in (None, name) else it for name, it in configs.items()}

    def _with_clock(self, config: GraphConfig) -> GraphConfig:
        try:
            if self.window is not None and not seconds_in(self.window):
                raise BadInputError("must be above 0")
            if config.single_pass:
                raise BadInputError("a graph with a single-pass spanner takes no deletions")
        except BadInputError as error:
            raise BadInputError(f"--window: {error}") from None
        return msgspec.structs.replace(config, window=self.window, clock=config.clock or "event")


view_options = grouped(_OPTIONS, ViewOptions, "views")


def warn_of_absent_vertices(live: Owner) -> None:
    """Warn of configured vertices that have no edge in the graph, because they may be misspelt."""
    lists = {
        (f"view {name}", option): options.get(option, [])
        for name, options in live.config.views.items()
        for option in KINDS[options["kind"]].table.vertex_options
    }
    lists |= {(f"alert {name}", "list"): rule.vertices or rule.pairs or [] for name, rule in live.config.alerts.items()}
    for (owner, option), vertices in lists.items():
        if absent := [vertex for vertex in _flat(vertices) if vertex not in live.graph]:
            note(f"{owner}: {repr(absent)[1:-1]:.200} of its {option} has no edge in the graph")


def _flat(vertices: Any) -> list[str]:
    return [vertex for item in vertices for vertex in _flat(item)] if isinstance(vertices, list | tuple) else [vertices]
