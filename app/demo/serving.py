"""`pathwatch demo --serve`: links fail and mend without end, for the live page to show."""

import itertools
import random
import time
from collections import deque
from collections.abc import Iterator

import networkx as nx
from click import echo, style

from pathwatch.demo.backends import ROOT, on_servers
from pathwatch.demo.story import CITY, Story, backbone
from pathwatch.local import require_extra
from pathwatch.stream.errors import counted

CONFIG = """
views.routes = {{ kind = "routes" }}
views.skeleton = {{ kind = "spanner", stretch = 2, method = "greedy" }}
alerts.cut_off = {{ view = "noc", unreachable = true }}
alerts.too_far = {{ view = "noc", above = 520 }}
alerts.rerouted = {{ view = "noc", vertices = ["{city}"], route_changed = true }}

[http]
port = {port}
coordinates.backbone = "cities.csv"
"""
MOST_DOWN = 5
PAUSE_S = 2


def serve() -> None:
    require_extra()
    from pathwatch.local.process import free_port

    network, port = backbone(), free_port()
    cities = "".join(f"{city},{x},{y}\n" for city, (x, y) in network.nodes(data="pos"))
    with on_servers(
        CONFIG.format(port=port, city=CITY), {"cities.csv": f"vertex,longitude,latitude\n{cities}"}
    ) as stage:
        Story(stage).play(network)
        echo(f"\nWatch at {style(f'http://127.0.0.1:{port}/#vertex={CITY}', bold=True)} until Ctrl-C.\n")
        for what, update in _mishaps(network):
            time.sleep(PAUSE_S)
            echo(f"The link {update[0]} - {update[1]} {what}: {counted(len(stage.apply([update])), 'change')}")


def _mishaps(network: nx.Graph) -> Iterator[tuple[str, tuple[str, str, float | None]]]:
    """Often on the way to a city, or beside the last failure so that now and then one is cut off."""
    rng, working = random.Random(1), network.copy()
    down: deque[tuple[str, str]] = deque()
    while True:
        if len(down) == MOST_DOWN or (len(down) > 2 and rng.random() < 0.4):
            link = down.popleft()
            working.add_edge(*link, **network.edges[link])
            yield "is mended", (*link, network.edges[link]["dist"])
        else:
            paths = nx.shortest_path(working, ROOT, weight="dist")
            on_the_way = list(itertools.pairwise(paths.get(rng.choice([CITY, *rng.sample(list(paths), 1)]), ())))
            beside = list(working.edges(min(down[-1], key=working.degree))) if down and rng.random() < 0.4 else []
            tried = (
                link for links in (beside, on_the_way, working.edges) for link in rng.sample(list(links), len(links))
            )
            down.append(next(link for link in tried if _is_mild(working, link)))
            working.remove_edge(*down[-1])
            yield "fails", (*down[-1], None)


def _is_mild(working: nx.Graph, link: tuple[str, str]) -> bool:
    """Most of the country stays reachable, and not over one link alone."""
    left = nx.restricted_view(working, [], [link])
    return bool(left.degree(ROOT) > 2 and len(nx.node_connected_component(left, ROOT)) >= len(left) - 3)
