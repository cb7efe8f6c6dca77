"""`pathwatch simulate`: a distributed protocol on a simulated network."""

import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from pathwatch.cli.common import note, unread_config_option
from pathwatch.cli.csv_rows import print_rows, raw_option
from pathwatch.cli.file_options import file_options
from pathwatch.cli.plots import check_plot
from pathwatch.cli.progress import reading_bar
from pathwatch.engines.core import options
from pathwatch.engines.core.errors import OptionError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.ops import DELETE_VERTEX, LINK_OPS
from pathwatch.engines.core.rows import Update
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError
from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles
from pathwatch.stream.config.settings import GraphConfig

if TYPE_CHECKING:
    from pathwatch.engines.protocols.simulation import Simulation

# Routing tables grow with the square of the vertex count, and every message is a Python object.
MAX_VERTICES = {"routes": 2_000, "spanner": 200_000, "tree": 200_000}
OPTIONS = {"root": ["tree"], "epsilon": ["tree"], "stretch": ["spanner"], "delays": ["routes", "spanner"]}


@click.command(short_help="Count what a distributed protocol costs on a network.")
@click.argument("protocol", type=click.Choice(list(MAX_VERTICES)))
@click.argument("graph")
@click.argument("updates")
@unread_config_option
@click.option("--root", metavar="VERTEX", help="Of the tree.")
@click.option("--epsilon", default=0.5, show_default=True, help="Of the tree.")
@click.option("--stretch", default=3.0, show_default=True, help="Of the spanner.")
@click.option("--delays", is_flag=True, help="Give each message a random delay of up to a round, so links reorder.")
@click.option("--seed", default=0, show_default=True, help="Of the delays, and of the spanner's draws.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and no table.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Also draw the costs, as PNG, SVG or PDF."
)
@click.option("--final", is_flag=True, help="Print the routers' last rows as CSV, and no costs.")
@raw_option
@file_options
def simulate(
    protocol: str,
    graph: str,
    updates: str,
    root: str | None,
    epsilon: float,
    stretch: float,
    delays: bool,
    seed: int,
    read_options: FileOptions,
    as_json: bool,
    plot: Path | None,
    final: bool,
    raw: bool,
) -> None:
    """Run PROTOCOL on the undirected network in GRAPH, and count the messages and rounds of each of the UPDATES.

    Both files are as for `pathwatch run`. The configuration is not read.
    """
    from pathwatch.cli import costs
    from pathwatch.engines.protocols import simulation as kinds

    _check_options(protocol, root, stretch, epsilon, as_json and final)
    if raw and not final:
        raise BadInputError("--raw needs --final")
    if graph == updates == "-":
        raise BadInputError("only one of GRAPH and UPDATES can be standard input")
    if plot:
        check_plot(plot)
    files = UpdateFiles({"graph": GraphConfig(weighted=protocol != "tree")}, "graph", read_options, note)
    with reading_bar(lambda: files.source):
        edges, batches = _read(graph, updates, files, protocol)
    simulation: Simulation
    if protocol == "routes":
        simulation = kinds.RoutesSimulation(edges, batches, seed if delays else None)
    elif protocol == "spanner":
        simulation = kinds.SpannerSimulation(edges, batches, stretch, seed, delays)
    else:
        simulation = kinds.TreeSimulation(edges, batches, root, epsilon)
    if root is not None and root not in simulation.vertices:
        note(f"--root: {root!r} is in neither file")

    report = costs.measure(protocol, simulation, with_afresh=bool(plot) or not final)
    if isinstance(simulation, kinds.SpannerSimulation) and simulation.merges_little:
        note(f"at stretch {stretch:g} only equal weights stand in for each other; try {stretch + 1:g}, or --unweighted")
    if plot:
        costs.draw(report, plot)
    if final:
        print_rows(simulation.shape, simulation.rows(), raw)
    elif as_json:
        click.echo(json.dumps(report, ensure_ascii=False))
    else:
        costs.print_costs(report)


def _check_options(protocol: str, root: str | None, stretch: float, epsilon: float, two_outputs: bool) -> None:
    try:
        options.number("stretch", stretch, at_least=1)
        options.positive("epsilon", epsilon)
    except OptionError as error:
        raise BadInputError(f"--{error}") from None
    for option, protocols in OPTIONS.items():
        given = click.get_current_context().get_parameter_source(option) != ParameterSource.DEFAULT
        if given and protocol not in protocols:
            raise BadInputError(f"--{option} is for {' and '.join(protocols)}, not for {protocol}")
    if protocol == "tree" and root is None:
        raise BadInputError("the tree needs --root")
    if two_outputs:
        raise BadInputError("give either --json or --final")


def _read(graph: str, updates: str, files: UpdateFiles, protocol: str) -> tuple[list[Update], list[list[Update]]]:
    so_far = GraphTable(Graph())
    vertices: set[object] = set()
    found: tuple[list[list[Update]], list[list[Update]]] = [], []
    for path, batches in zip((graph, updates), found, strict=True):
        for messages, at in ((it, at) for it in files.read([path]) for at in range(len(it.ends))):
            message = messages.updates(at, at + 1)
            changes = so_far.changes_in(so_far.apply(message))
            if not changes and all(it.op.name.startswith("delete") for it in message):
                note(f"{messages.place(at)}: deletes nothing that is in the network")
            batch: list[Update] = (
                [(it.source, it.target, it.new) for it in changes]  # only the graph knows what a link does to its edge
                if so_far.link_count or message.has_any(*LINK_OPS)
                else [(it.source,) if it.op is DELETE_VERTEX else (it.source, it.target, it.weight) for it in message]
            )
            batches.append(batch)
            vertices.update(end for update in batch for end in update[:2])
            if len(vertices) > MAX_VERTICES[protocol]:
                raise BadInputError(
                    f"{messages.place(at)}: {protocol} can be simulated on {MAX_VERTICES[protocol]:,} vertices at most"
                )
    return list(itertools.chain(*found[0])), found[1]
