"""What-ifs, detours, alternates and gauges on a running graph."""

import json
import math
import random

import networkx as nx
from prometheus_client.parser import text_string_to_metric_families

from tests import oracle
from tests.engines.exact.test_alternates import by_definition
from tests.pipeline import traffic
from tests.web import fetch

CONFIG = f"""http.port = 0
http.gauges = [
    {{ graph = "g", view = "near", vertices = ["3", "nobody"] }},
    {{ graph = "g", view = "table", pairs = [["0", "3"], ["0", "4"]] }},
]
[graphs.g]
shards = 2{traffic.ALL_VIEWS}
views.watched = {{ kind = "index", pairs = [[0, 3], [1, 6]] }}
alerts.far = {{ view = "near", above = 4 }}
alerts.moved = {{ view = "near", route_changed = true }}
alerts.jumped = {{ view = "watched", changed_by = 1 }}
alerts.slow = {{ view = "table", above = 8 }}
"""


def in_order(records):
    return sorted(json.dumps(record, sort_keys=True) for record in records)


def essence(alert):
    return {key: alert.get(key) for key in ("alert", "state", "vertex", "source", "target", "old", "new", "path")}


def test_a_what_if_foretells_the_commit_and_publishes_nothing(deployment):
    deployment.configure(CONFIG, store=False, partitions=2)
    url, rng, model = deployment.serve().url + "/graphs/g", random.Random(0), nx.Graph()
    edges = [(str(u), str(v), rng.randint(1, 3)) for u, v in nx.circular_ladder_graph(5).edges]
    deployment.send(edges)
    deployment.settle()
    oracle.apply(model, edges)

    def what_if(message, **query):
        return fetch(f"{url}/what-if", method="POST", body=json.dumps(message).encode(), **query)

    rows = fetch(f"{url}/views/table/rows", source=0)[1]["rows"]
    assert rows
    for row in rows:
        next_hops, alternates = by_definition(model, "0", row["target"])
        assert (set(row["next_hops"]), set(row["backups"])) == (set(next_hops), set(alternates))

    detour = nx.restricted_view(model, ["1", "4"], [])
    for route in ("", "views/table/", "views/watched/"):
        answer = fetch(f"{url}/{route}path", source=0, target=3, avoid=[1, 4])[1]
        assert answer["distance"] == nx.path_weight(detour, answer["path"], "weight")
        assert answer["distance"] == nx.dijkstra_path_length(detour, "0", "3")
    assert fetch(f"{url}/views/skeleton/path", source=0, target=3, avoid=1)[0] == 400

    families = text_string_to_metric_families(fetch(url.replace("graphs/g", "metrics"))[1])
    samples = next(family.samples for family in families if family.name == "pathwatch_distance")
    assert {it.labels["vertex"] or it.labels["target"] + " from 0": it.value for it in samples} == {
        "3": fetch(f"{url}/views/near/path", vertex=3)[1]["distance"],
        "nobody": math.inf,
        **{f"{target} from 0": nx.dijkstra_path_length(model, "0", target) for target in "34"},
    }

    (deployment.folder / "same.csv").write_text("".join(f"{u},{v},{weight}\n" for u, v, weight in edges))
    running, from_file = (deployment.run("failures", *it, "--json").stdout for it in ([], ["same.csv"]))
    assert running == from_file
    assert len(running.splitlines()) == len(edges)

    assert what_if({"source": "a", "target": "b", "weight": -1})[0] == 400
    assert what_if([{"op": "delete_vertex", "vertex": "x"}] * 10_001)[0] == 429
    assert "nowhere" in what_if({"op": "delete_vertex", "vertex": "nowhere"})[1]["warnings"][0]

    alerts_seen = 0
    for message in [
        [{"op": "delete", "source": 0, "target": 1}, {"op": "delete_vertex", "vertex": 4}],
        [{"source": 3, "target": "new", "weight": 7}, {"source": 0, "target": 8, "weight": 1}],
        [
            {"op": "add_root", "view": "near", "vertex": "new"},
            {"op": "add_pair", "view": "watched", "source": 2, "target": 9},
        ],
        [{"op": "remove_root", "view": "near", "vertex": "new"}, {"op": "delete", "source": 0, "target": 8}],
    ]:
        before = {topic: deployment.values(topic) for topic in ("changes", "alerts")}
        status, answer = what_if(message)
        assert (status, what_if(message)[1]) == (200, answer)
        assert set(answer["left_out"]) == {"skeleton"}
        assert {topic: deployment.values(topic) for topic in before} == before
        deployment.produce(json.dumps({"graph": "g", "updates": message}).encode()).get()
        deployment.settle()
        changes, alerts = ([it for it in deployment.values(topic) if it not in before[topic]] for topic in before)
        for view, foretold in answer["changes"].items():
            published = (change for it in changes if it["view"] == view for change in it.get("changes", ()))
            assert in_order(foretold) == in_order(published), view
        assert in_order(map(essence, answer["alerts"])) == in_order(map(essence, alerts))
        alerts_seen += len(alerts)
    assert alerts_seen > 3
    deployment.check()

    pairs = [{"op": "add_pair", "view": "watched", "source": "0", "target": f"far-{n}"} for n in range(100)]
    deployment.produce(json.dumps({"graph": "g", "updates": pairs}).encode()).get()
    deployment.settle()
    status, answer = what_if([{"source": "0", "target": f"far-{n}"} for n in range(2000)])
    assert (status, "pairs are watched" in answer["error"]) == (429, True)
