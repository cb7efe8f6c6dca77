"""An index in a worker: its rows, and the routes that give distances, held to the OpenAPI description."""

import json
import random
import re
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import networkx as nx
from openapi_spec_validator import validate

from pathwatch.stream.config.file import load_config
from pathwatch.stream.web.server import Server
from tests.pipeline import traffic
from tests.pipeline.deployment import until
from tests.web import fetch

GRAPHS = """http.port = 0
[graphs.indexed]
directed = true
shards = 2
views.any = { kind = "index", pairs = [[0, 5], [7, 2]] }
views.table = { kind = "routes", targets = [1, 4] }
alerts.far = { view = "any", above = 0 }
[graphs.plain]
directed = true
"""


class Api:
    """Asks a worker, and checks each answer against the description that the worker serves."""

    def __init__(self, url):
        self.url, self.used = url, set()
        self.description = fetch(f"{url}/openapi.json")[1]

    def __call__(self, path, body=None, **query):
        method, sent = ("get", None) if body is None else ("post", json.dumps(body).encode())
        status, answer = fetch(self.url + path, method=method.upper(), body=sent, **query)
        (route,) = [it for it in self.description["paths"] if re.fullmatch(re.sub(r"{\w+}", "[^/]+", it), path)]
        operation = self.description["paths"][route][method]
        content = operation["responses"][str(status)]["content"]
        content = {
            kind: it
            for kind, it in content.items()
            if ("geo" in kind) == (status == 200 and query.get("format") == "geojson")
        }
        (schema,) = [it["schema"] for kind, it in content.items() if ("json" in kind) == isinstance(answer, dict)]
        jsonschema.validate(answer, schema | {"components": self.description["components"]})
        if status == 200:
            self.used.add(route)
            assert query.keys() <= {it["name"] for it in operation.get("parameters", ())}
            if "$ref" in schema:
                schema = self.description["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
            assert not schema.get("properties") or answer.keys() <= schema["properties"].keys()
        return answer if status == 200 else (status, answer["error"])


def test_watched_pairs_are_published_stored_and_restored(deployment):
    deployment.configure(GRAPHS, partitions=2)
    worker, rng = deployment.serve(), random.Random(3)
    for source in range(1, 8):
        deployment.produce({"graph": "indexed", "op": "add_pair", "view": "any", "source": source, "target": 0})
    deployment.produce({"graph": "indexed", "op": "remove_pair", "view": "any", "source": 7, "target": 2})
    traffic.churn(deployment, rng, ["indexed"], 8)
    deployment.send([(1, 0, 0.1), (2, 1, 0.2), (3, 2, 0.7)], "indexed")
    assert deployment.check(directed=["indexed"])["indexed", 0].rows["any"]
    published = len(deployment.topic("changes"))
    worker.kill()
    deployment.serve()
    deployment.settle()
    assert len(deployment.topic("changes")) == published
    traffic.churn(deployment, rng, ["indexed"], 3)
    deployment.check(directed=["indexed"])


def test_the_routes_with_and_without_an_index_from_either_worker(deployment):
    deployment.configure(GRAPHS, store=False, partitions=2)
    workers = [deployment.serve(), deployment.serve()]
    until(lambda: all(fetch(f"{worker.url}/ready")[0] == 200 for worker in workers))
    rng, model = random.Random(1), nx.relabel_nodes(nx.gnm_random_graph(40, 90, seed=1, directed=True), str)
    nx.set_edge_attributes(model, {edge: rng.randrange(6) for edge in model.edges}, "weight")
    model.add_edge("0", "5", weight=9)
    truth, names = dict(nx.all_pairs_dijkstra_path_length(model)), list(map(str, range(0, 40, 3)))
    for graph in ("indexed", "plain"):
        deployment.send(model.edges(data="weight"), graph)

    for ask, base in [(Api(worker.url), f"/graphs/{graph}") for worker in workers for graph in ("plain", "indexed")]:
        matrix = ask(f"{base}/matrix", {"sources": [0, *names], "targets": [*names, "nobody"]}, min_commit=1)
        assert matrix["distances"] == [[*map(truth[source].get, names), None] for source in ["0", *names]]
        assert matrix["warnings"] == ["the vertex 'nobody' has no edge in the graph"]
        assert ask(f"{base}/matrix", {"sources": [1], "targets": []})["distances"] == [[]]
        assert ask(f"{base}/reach", source=0, radius=6)["distances"] == {v: d for v, d in truth["0"].items() if d <= 6}
        for target in names:
            found = ask(f"{base}/path", source=0, target=target)
            assert (
                found["distance"]
                == truth["0"].get(target)
                == (found["path"] and nx.path_weight(model, found["path"], "weight"))
            )
        for answer, status, text in [
            (ask(f"{base}/matrix", {"sources": [1] * 1001, "targets": [1] * 1000}), 429, "ask in parts"),
            (ask(f"{base}/matrix", {"sources": ["x" * 2**22], "targets": []}), 429, "4 MiB"),
            (ask(f"{base}/matrix", {"sources": [1], "target": [2]}), 400, "did you mean 'targets'"),
            (ask(f"{base}/matrix", {"sources": [1, None], "targets": [2]}), 400, "sources[1]"),
            (ask(f"{base}/matrix", [1]), 400, "the body must be"),
            (ask(f"{base}/reach", source=0, radius="nan"), 400, "finite number"),
            (ask(f"{base}/reach", source=0, radius=1, hops=1), 400, "unknown parameter"),
            (ask("/graphs/nowhere/reach", source=0, radius=1), 404, "unknown graph"),
        ]:
            assert (answer[0], text in answer[1]) == (status, True), answer

    assert ask(f"{base}/views/any/path", source=0, target=3)["distance"] == truth["0"].get("3")
    deployment.send([{"op": "add_pair", "source": "0", "target": "misspelt"}], "indexed")
    listing = ask(f"{base}/views/any/rows")
    assert listing["rows"]
    assert listing["warnings"] == ["the vertex 'misspelt' has no edge in the graph"]
    assert ask(f"{base}/views/edges/rows", format="csv")
    assert ask(f"{base}/alerts")["firing"]
    foretold = ask("/graphs/indexed/what-if", [{"source": "new", "target": end, "weight": 0} for end in "14"])
    assert {(it["source"], it["target"], it["new"]) for it in foretold["changes"]["table"]} == {
        ("new", target, 0) for target in "14"
    }, "the two targets are on different shards"
    assert ask("/graphs/indexed/views/table/rows", source=0)["columns"]
    for path in ("/health", "/ready", "/metrics", "/openapi.json"):
        ask(path)
    validate(ask.description)
    served = {route.path for route in Server(load_config(deployment.config), None, None, None).routes()}
    assert ask.used == ask.description["paths"].keys() == {it for it in served if it != "/" and "/page" not in it}


def test_a_flood_of_requests_is_refused_and_holds_up_no_update(deployment):
    deployment.configure(GRAPHS, store=False, partitions=2)
    ask = Api(deployment.serve().url)
    deployment.send([(f"{u}", f"{v}") for u, v in nx.grid_2d_graph(100, 100).to_directed().edges], "plain")
    ends = {"sources": [f"(0, {at})" for at in range(20)], "targets": [f"(99, {at})" for at in range(20)]}
    assert "kind index" in ask("/graphs/plain/matrix", {key: 50 * names for key, names in ends.items()})[1]
    with ThreadPoolExecutor(150) as pool:
        asking = [pool.submit(ask, "/graphs/plain/matrix", ends) for _ in range(150)]
        until(lambda: any(it.done() and isinstance(it.result(), tuple) for it in asking), every_s=0.01)
        deployment.send([("a", "b")], "plain")
        answers = [it.result() for it in asking]
    assert {it[0] for it in answers if isinstance(it, tuple)} == {429}
    assert {it["distances"][0][0] for it in answers if isinstance(it, dict)} == {99}
    assert ask("/graphs/plain/path", source="a", target="b")["distance"] == 1


def test_points_stand_for_the_nearest_vertices_and_a_path_is_a_line(deployment):
    roads = deployment.folder / "roads.csv"
    roads.write_text(
        'from,to,cost,wkt\n1,2,5,"LINESTRING (10 60, 10.5 61, 11 60)"\n2,4,1,"LINESTRING (11 60, 12 60)"\n'
    )
    deployment.configure(f'http.coordinates.indexed = "roads.csv"\n{GRAPHS}', store=False, partitions=2)
    workers = [deployment.serve(), deployment.serve()]
    until(lambda: all(fetch(f"{worker.url}/ready")[0] == 200 for worker in workers))
    deployment.run("send", "roads.csv", "--graph", "indexed", "--wait")
    path = "/graphs/indexed/path"
    for ask in [Api(worker.url) for worker in workers]:
        feature = ask(path, source_at="10,60.001", target_at="13,60", format="geojson")
        assert feature["geometry"]["coordinates"] == [[10, 60], [10.5, 61], [11, 60], [12, 60]]
        assert (feature["properties"]["distance"], feature["properties"]["path"]) == (6, ["1", "2", "4"])
        assert round(feature["properties"]["nearest"]["source"]["away"]) == 111
        assert feature["warnings"] == ["'target_at' is 56 km from the nearest vertex; the longitude comes first"]
        assert ask(path, source=4, target=1, format="geojson")["geometry"] is None
        assert ask("/graphs/indexed/reach", source_at="11,60", radius=9)["distances"] == {"2": 0, "4": 1}
        for answer, text in [
            (ask(path, source_at="60,100", target=1), "the longitude first"),
            (ask(path, source_at="60", target=1), "must be LONGITUDE,LATITUDE"),
            (ask(path, source_at="1,1", source=1, target=1), "either 'source' or 'source_at'"),
            (ask("/graphs/indexed/views/table/path", source=1, target_at="1,1"), "is split by target"),
            (ask("/graphs/plain/path", source=1, target=2, format="geojson"), "http.coordinates.plain"),
        ]:
            assert (answer[0], text in answer[1]) == (400, True), answer
    deployment.send([("2", "4", None)], "indexed")
    assert ask(path, source=1, target_at="13,60")["path"] == ["1", "2"]
