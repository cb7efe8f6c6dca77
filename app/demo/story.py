"""The steps of the demo, which are the same for both backends."""

import itertools
import math
import time
from contextlib import ExitStack

import networkx as nx
from click import echo, style

from pathwatch import TreeChange
from pathwatch.cli.common import note
from pathwatch.cli.readable import describe
from pathwatch.demo.backends import READ, ROOT, WRITE, Backend, InProcess, OnServers, on_servers
from pathwatch.engines.core.rows import Update
from pathwatch.errors import PathwatchError, counted
from pathwatch.files.extras import import_optional

CITY = "Berlin"
HUB = "Kassel"  # the city that fails in the what-if
NEW_FIBRE_KM = 425
FAILURES = 3
SHOWN = 5


def run_demo(with_servers: bool) -> None:
    network = backbone()
    with ExitStack() as stack:
        backend: Backend = InProcess()
        try:
            if with_servers:
                backend = stack.enter_context(on_servers(network))
        except (PathwatchError, OSError) as error:
            note(f"The servers cannot be had: {error}")
            note("Showing the same in-process instead.")
        Story(backend).play(network)


def backbone() -> nx.Graph:
    topohub = import_optional("topohub", "local", "the demo")
    return nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True), edges="edges")


class Story:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._model = nx.Graph()
        self._distances = {ROOT: 0.0}  # the fold of the changes

    def play(self, network: nx.Graph) -> None:
        echo(f"\nA German research backbone (germany50 of SNDlib, from TopoHub), in km from {ROOT}.")
        echo("The network is real. The failures are made up.")
        self._step(f"Load {len(network)} cities and {network.size()} links", list(network.edges(data="dist")))
        failed = []
        for _ in range(FAILURES):
            bridges = set(map(frozenset, nx.bridges(self._model)))
            route = itertools.pairwise(nx.shortest_path(self._model, ROOT, CITY, weight="weight"))
            links = [link for link in route if frozenset(link) not in bridges]
            source, target = links[len(links) // 2]
            failed.append((source, target, network[source][target]["dist"]))
            self._step(f"The link {source} - {target} fails", [(source, target, None)])
        self._show_route(show_query=True)
        for link in reversed(failed):
            self._step(f"The link {link[0]} - {link[1]} is mended", [link])
        self._show_route(show_query=False)
        self._what_if()
        if isinstance(self._backend, OnServers):
            self._write_in_cypher(self._backend, network)
        echo(style("\nEvery change and both routes agree with NetworkX.", fg="green"))

    def _step(self, title: str, updates: list[tuple[str, str, float | None]]) -> None:
        began = time.perf_counter()
        changes = self._backend.apply(list[Update](updates))
        _show_changes(title, changes, time.perf_counter() - began)
        for change in changes:
            self._distances[change.vertex] = math.inf if change.new is None else change.new
        self._model.add_weighted_edges_from(update for update in updates if update[2] is not None)
        self._model.remove_edges_from(update[:2] for update in updates if update[2] is None)
        if self._distances != nx.single_source_dijkstra_path_length(self._model, ROOT):
            raise PathwatchError("the changes do not agree with NetworkX")

    def _what_if(self) -> None:
        began = time.perf_counter()
        changes = self._backend.what_if(HUB)
        _show_changes(f"What if {HUB} failed? Only asked, not applied", changes, time.perf_counter() - began)
        after = {
            city: km for city, km in (self._distances | {it.vertex: it.new for it in changes}).items() if km is not None
        }
        if after != nx.single_source_dijkstra_path_length(nx.restricted_view(self._model, [HUB], []), ROOT):
            raise PathwatchError("the what-if does not agree with NetworkX")

    def _write_in_cypher(self, backend: OnServers, network: nx.Graph) -> None:
        echo(f"\n{style(f'A write in Cypher lays a fibre of {NEW_FIBRE_KM} km from {ROOT} to {CITY}', bold=True)}:")
        echo(f"  {style(WRITE, fg='cyan')}\n  {style(READ, fg='cyan')}")
        before, after, seconds = backend.write_in_cypher(network, {"from": ROOT, "to": CITY, "km": NEW_FIBRE_KM})
        echo(f"  {before:.10g} -> {after:.10g} km, after {1000 * seconds:.3g} ms")
        if (before, after) != (self._distances[CITY], min(self._distances[CITY], NEW_FIBRE_KM)):
            raise PathwatchError("the distances in Neo4j do not agree with NetworkX")

    def _show_route(self, show_query: bool) -> None:
        echo(f"\n{style(f'The route from {CITY} now', bold=True)}:")
        if show_query:
            echo("\n".join(f"  {style(line, fg='cyan')}" for line in self._backend.route_query.splitlines()))
        distance, path = self._backend.route(CITY)
        echo(f"  {distance:.10g} km: {' > '.join(path)}")
        if (distance, path[::-1]) != nx.single_source_dijkstra(self._model, ROOT, CITY):
            raise PathwatchError("the route does not agree with NetworkX")


def _show_changes(title: str, changes: list[TreeChange[str]], seconds: float) -> None:
    echo(f"\n{style(title, bold=True)}: {counted(len(changes), 'change')} after {1000 * seconds:.3g} ms")
    for change in changes[:SHOWN]:
        echo(f"  {describe(change)}")
    if len(changes) > SHOWN:
        echo(f"  and {len(changes) - SHOWN} more")
