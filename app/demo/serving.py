"""`pathwatch demo --serve`: links keep failing and recovering, for the live page to show."""

import itertools
import random
import time
from collections import deque
from collections.abc import Iterator

import networkx as nx
from click import echo, style

from pathwatch.demo.backends import ROOT, on_servers
from pathwatch.demo.story import CITY, Story, backbone
from pathwatch.errors import counted

VIEWS = f"""
views.routes = {{ kind = "routes" }}
views.skeleton = {{ kind = "spanner", stretch = 2, method = "greedy" }}
alerts.cut_off = {{ view = "noc", unreachable = true }}
alerts.too_far = {{ view = "noc", above = 520 }}
alerts.rerouted = {{ view = "noc", vertices = ["{CITY}"], route_changed = true }}
"""
MAX_LINKS_DOWN = 5
PAUSE_S = 2


def serve() -> None:
    with on_servers(network := backbone(), VIEWS) as backend:
        Story(backend).play(network)
        echo(f"\nWatch at {style(f'{backend.url}#vertex={CITY}', bold=True)} until Ctrl-C.\n")
        for what, update in _link_events(network):
            time.sleep(PAUSE_S)
            echo(f"The link {update[0]} - {update[1]} {what}: {counted(len(backend.apply([update])), 'change')}")


def _link_events(network: nx.Graph) -> Iterator[tuple[str, tuple[str, str, float | None]]]:
    """An endless series of link failures and repairs.

    A failure is often on the route to a city, or next to the last failure so that a city is sometimes cut off.
    """
    rng, working = random.Random(1), network.copy()
    down: deque[tuple[str, str]] = deque()
    while True:
        if len(down) == MAX_LINKS_DOWN or (len(down) > 2 and rng.random() < 0.4):
            link = down.popleft()
            working.add_edge(*link, **network.edges[link])
            yield "is mended", (*link, network.edges[link]["dist"])
        else:
            paths = nx.shortest_path(working, ROOT, weight="dist")
            on_route = list(itertools.pairwise(paths.get(rng.choice([CITY, *rng.sample(list(paths), 1)]), ())))
            adjacent = list(working.edges(min(down[-1], key=working.degree))) if down and rng.random() < 0.4 else []
            tried = (
                link for links in (adjacent, on_route, working.edges) for link in rng.sample(list(links), len(links))
            )
            down.append(next(link for link in tried if _can_fail(working, link)))
            working.remove_edge(*down[-1])
            yield "fails", (*down[-1], None)


def _can_fail(working: nx.Graph, link: tuple[str, str]) -> bool:
    """Whether, without this link, nearly all cities stay reachable and the root keeps more than two links."""
    left = nx.restricted_view(working, [], [link])
    return bool(left.degree(ROOT) > 2 and len(nx.node_connected_component(left, ROOT)) >= len(left) - 3)
