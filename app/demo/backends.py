"""Where the demo runs: on real servers, or else in this process."""

import json
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import msgspec
import networkx as nx

from pathwatch import Graph, Tree, TreeChange
from pathwatch.demo.deployment import TIMEOUT_S, Deployment, deployment
from pathwatch.engines.core.rows import Update
from pathwatch.errors import PathwatchError
from pathwatch.stream.client.waiting import Waiter

ROOT = "Frankfurt"
# The backbone takes its updates from Kafka. The same network is in Neo4j as `cities`, which follows writes in Cypher.
CONFIG = """
http.coordinates = {{ backbone = "cities.csv", cities = "cities.csv" }}

[graphs.backbone]
views.noc = {{ kind = "tree", roots = ["{root}"] }}
{more}
[graphs.cities]
neo4j = {{ label = "City", key = "name", type = "FIBRE", weight = "km", follow = true }}
views.hub = {{ kind = "tree", roots = ["{root}"] }}
"""
ROUTE = """MATCH p = (v:Vertex {graph: 'backbone', id: $city})-[:NOC*0..]->(r) WHERE r.id = v.noc_root
RETURN v.noc_distance, [n IN nodes(p) | n.id]"""
CREATE = """UNWIND $links AS link MERGE (a:City {name: link[0]}) MERGE (b:City {name: link[1]})
CREATE (a)-[:FIBRE {km: link[2]}]->(b)"""
WRITE = "MATCH (a:City {name: $from}), (b:City {name: $to}) CREATE (a)-[:FIBRE {km: $km}]->(b)"
READ = "MATCH (c:City {name: $to}) RETURN c.hub_distance"


class Backend(Protocol):
    route_query: str  # the code or Cypher that `route` runs, to show to the user

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]: ...

    def what_if(self, lost_city: str) -> list[TreeChange[str]]: ...

    def route(self, city: str) -> tuple[float, list[str]]:
        """The distance and the path from the city to the root."""


class InProcess:
    route_query = "tree.distance(city), tree.path(city)"

    def __init__(self) -> None:
        self._graph = Graph()
        self._tree = Tree(self._graph, [ROOT], direction="to")

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]:
        return self._graph.apply(updates)[self._tree]

    def what_if(self, lost_city: str) -> list[TreeChange[str]]:
        return self._graph.what_if([(lost_city,)])[self._tree]

    def route(self, city: str) -> tuple[float, list[str]]:
        return self._tree.distance(city), self._tree.path(city) or []


class OnServers:
    route_query = ROUTE

    def __init__(self, running: Deployment) -> None:
        assert running.database is not None
        self._client, self._broker, self._database = running.client, running.broker, running.database
        self.url = running.url
        self._commits = self._client.follow("backbone", start="beginning", idle_timeout_s=TIMEOUT_S)
        self._next_changes()  # the first commit announces the view
        self._wait_for_store()

    def _next_changes(self) -> list[TreeChange[str]]:
        if (commit := next(self._commits, None)) is None:
            raise PathwatchError(f"the worker has published nothing for {TIMEOUT_S} s")
        return commit.changes.get("noc", [])

    def apply(self, updates: list[Update]) -> list[TreeChange[str]]:
        self._client.send(updates, "backbone")
        return self._next_changes()

    def what_if(self, lost_city: str) -> list[TreeChange[str]]:
        body = json.dumps({"op": "delete_vertex", "vertex": lost_city}).encode()
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with without_proxy.open(f"{self.url}graphs/backbone/what-if", body, TIMEOUT_S) as response:
            return msgspec.convert(json.load(response)["changes"]["noc"], list[TreeChange[str]])

    def write_in_cypher(self, network: nx.Graph, link: dict[str, object]) -> tuple[float, float, float]:
        """Add a link. Returns the distance of its far end before and after, and the seconds in between."""
        self._database.query(CREATE, {"links": list(network.edges(data="dist"))})
        self._wait_for_store()
        before, began = self._database.query(READ, link)[1][0][0], time.perf_counter()
        self._database.query(WRITE, link)
        while (after := self._database.query(READ, link)[1][0][0]) == before:
            if time.perf_counter() - began > TIMEOUT_S:
                raise PathwatchError(f"the distance has not followed the write within {TIMEOUT_S} s")
            time.sleep(0.005)
        return before, after, time.perf_counter() - began

    def _wait_for_store(self) -> None:
        waiter = Waiter(self._broker, TIMEOUT_S)
        waiter.followed(self._database)
        waiter.stored(waiter.published(None), None, self._database.cursors)

    def route(self, city: str) -> tuple[float, list[str]]:
        self._wait_for_store()
        ((distance, path),) = self._database.query(ROUTE, {"city": city})[1]
        return distance, path


@contextmanager
def on_servers(network: nx.Graph, more_views: str = "") -> Iterator[OnServers]:
    cities = "".join(f"{city},{x},{y}\n" for city, (x, y) in network.nodes(data="pos"))
    files = {"cities.csv": f"vertex,longitude,latitude\n{cities}"}
    with deployment(CONFIG.format(root=ROOT, more=more_views), with_neo4j=True, files=files) as running:
        yield OnServers(running)
