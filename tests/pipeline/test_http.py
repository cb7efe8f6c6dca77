"""The worker's HTTP routes."""

import base64
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from pathwatch.local.process import free_port
from tests.pipeline import checker, traffic
from tests.pipeline.deployment import until
from tests.pipeline.test_engine_agent import serve
from tests.pipeline.test_recovery import cut
from tests.time_oracle import Timeline
from tests.web import fetch

HTTP = "http.port = 0\n"
TOKEN = {"Authorization": "Bearer open-sesame"}


def metrics(url):
    families = text_string_to_metric_families(fetch(f"{url}/metrics")[1])
    return {
        (sample.name.removeprefix("pathwatch_"), sample.labels.get("view") or sample.labels.get("alert")): sample.value
        for family in families
        for sample in family.samples
    }


def test_answers_health_and_metrics(deployment):
    deployment.configure(
        HTTP
        + f"""[graphs.g]{traffic.ALL_VIEWS}{traffic.APPROXIMATE_VIEWS}
        views.to_two = {{ kind = "routes", targets = [2] }}
        views.huge = {{ kind = "routes", memory_limit_mb = 0.0001 }}
        alerts.far = {{ view = "near", above = 3 }}"""
    )
    worker = deployment.serve("--role", "engine")
    url, odd, long = worker.url, "a/b?c=&d é+%", "é" * 2048
    ready = {"ready": True, "reasons": [], "problems": ["no worker is running the store"]}
    until(lambda: fetch(f"{url}/ready") == (200, ready))
    assert fetch(f"{url}/health")[0] == 200
    listening = psutil.Process(worker.process.pid).net_connections()
    assert [link.laddr.ip for link in listening if link.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    deployment.produce(b"junk").get()
    deployment.send([(0, 2, 1), (2, odd, 2.5), (0, odd, 9), (odd, long, 1), (7, 8, 1)])

    def ask(view, **query):
        status, body = fetch(f"{url}/graphs/g/{f'views/{view}/' if view else ''}path", **query)
        return (body["distance"], body["path"], body["commit"]) if status == 200 else (status, body["error"])

    route = (3.5, ["0", "2", odd], 2)
    assert ask("near", vertex=odd) == route
    assert [ask(view, source=0, target=odd) for view in (None, "table", "thin", "rough")] == [route] * 4
    assert ask("lazy", vertex=odd) == (1, ["0", odd], 2)
    assert 3.5 <= ask("some_pairs", source=0, target=odd)[0] <= 2.5 * 3.5  # a pair that it does not list
    assert ask(None, source=long, target=long) == (0, [long], 2)
    assert ask("near", vertex=7) == ask("near", vertex="nobody") == ask(None, source=0, target=7) == (None, None, 2)
    for view, query, status, text in [
        ("naer", {"vertex": 0}, 404, "did you mean 'near'"),
        ("near", {"source": 0, "target": 2}, 400, "?vertex=V"),
        ("near", {"vertex": ""}, 400, "'vertex' is empty"),
        ("table", {"source": 0}, 400, "?source=U&target=V"),
        ("to_two", {"source": 2, "target": 0}, 400, "not among the targets"),
        ("huge", {"source": 0, "target": 2}, 503, "view huge has failed"),
    ]:
        found, error = ask(view, **query)
        assert (found, text in error) == (status, True), error
    assert (
        fetch(f"{url}/graphs/h/path")[0] == fetch(f"{url}/router/")[0] == fetch(f"{url}/page/..%2Fguard.py")[0] == 404
    )
    assert fetch(f"{url}/graphs/g/path", method="POST")[0] == 405
    assert fetch(f"{url}/metrics", {"Host": "rebound.example"})[0] == 403

    expected = {"updates_total": 5, "rejections_total": 1, "engine_lag_messages": 0, "store_lag_commits": 2}
    found = metrics(url)
    assert {name: found[name, None] for name in expected} == expected
    assert (found["rows", "edges"], found["rows", "near"], found["rows", "table"]) == (5, 5, 14)
    assert found["alerts_firing", "far"] == 2
    problems = [line for line in fetch(f"{url}/metrics")[1].splitlines() if line.startswith("pathwatch_problems")]
    assert problems == ['pathwatch_problems{graph="g",shard="0"} 1.0', 'pathwatch_problems{graph="",shard=""} 1.0']
    assert found["commit_latency_seconds_count", None] in (1, 2)

    taken = deployment.refusal("worker", env={"PATHWATCH_HTTP_PORT": url.rpartition(":")[2]})
    assert "is in use; give each worker" in taken


def test_each_answer_is_right_for_its_commit_at_any_worker(deployment):
    deployment.configure(HTTP + f"[graphs.g]\nshards = 2{traffic.ALL_VIEWS}", store=False, partitions=2)
    env = {"PATHWATCH_HTTP_TOKEN": "open-sesame"}
    workers = [deployment.start("--verbose", env=env) for _ in range(2)]
    urls = [worker.url for worker in workers]
    until(lambda: all(fetch(f"{url}/metrics", TOKEN)[1].count("pathwatch_commits_total{") == 1 for url in urls))
    basic = {"Authorization": f"Basic {base64.b64encode(b'anyone:open-sesame').decode()}"}
    wrong = [{}, {"Authorization": "Bearer open"}, {"Authorization": "Basic é"}]
    assert [fetch(urls[0], headers)[0] for headers in (*wrong, basic, TOKEN)] == [401, 401, 401, 200, 200]

    done, answers = threading.Event(), []

    def keep_asking(rng, url):
        while not done.wait(0.02):
            view, pair = rng.choice(["views/table/", ""]), [str(rng.randrange(10)) for _ in range(2)]
            status, body = fetch(f"{url}/graphs/g/{view}path", TOKEN, source=pair[0], target=pair[1])
            answers.extend([(url, pair, body)] * (status == 200))

    with ThreadPoolExecutor() as pool:
        askers = [pool.submit(keep_asking, random.Random(seed), url) for seed, url in enumerate(urls)]
        try:
            traffic.churn(deployment, random.Random(4), ["g"], rounds=12)
        finally:
            done.set()
        for asker in askers:
            asker.result()
    assert {(url, body["shard"]) for url, _, body in answers} == {(url, shard) for url in urls for shard in (0, 1)}
    models = models_by_commit(deployment)
    assert len({body["commit"] for _, _, body in answers}) > 5
    for _, (source, target), body in answers:
        model = models[body["shard"], body["commit"]]
        if body["shard"] and source == target:
            continue  # it has no row, so shard 1 may have seen its vertex come or go without a commit
        if source in model and target in model and nx.has_path(model, source, target):
            assert body["distance"] == pytest.approx(nx.dijkstra_path_length(model, source, target))
            assert body["distance"] == pytest.approx(nx.path_weight(model, body["path"], "weight"))
        else:
            assert (body["distance"], body["path"]) == (None, None)

    workers[0].signal(signal.SIGSTOP)
    for path, ends in [("path", {"source": 0, "target": 1}), ("views/near/path", {"vertex": 0})]:  # of either shard
        until(lambda path=path, ends=ends: fetch(f"{urls[1]}/graphs/g/{path}", TOKEN, **ends)[0] == 200)
    assert all("sesame" not in worker.log for worker in workers)


def models_by_commit(deployment):
    logs = deployment.logs()
    shards = checker.check_logs(logs)
    inputs, models = checker.check_input(logs, shards), {}
    for _, (head, *_) in checker.commits(logs.changes):
        timeline = Timeline()
        for offset, updates, *_ in inputs["g", head["shard"]]:
            timeline.apply(updates if offset <= head["offset"] else [])
        models[head["shard"], head["commit"]] = timeline.model
    return models


def test_a_partition_that_has_stopped_says_why(deployment):
    graphs = HTTP + "[graphs.a]\n[graphs.b]"
    serve(deployment, graphs, partitions=2)
    deployment.produce({"graph": "a", "source": 1, "target": 2}, partition=0).get()
    cut(deployment, "updates")
    url = deployment.serve().says("has stopped").url
    status, body = fetch(f"{url}/graphs/a/path", source=1, target=2)
    assert (status, "expired before they were read" in body["error"]) == (503, True)
    assert fetch(f"{url}/graphs/b/path", source=1, target=2)[0] == 200
    assert fetch(f"{url}/ready")[0] == 503
    text = fetch(f"{url}/metrics")[1]
    assert all(f'pathwatch_problems{{graph="{name}",shard="0"}} {count}' in text for name, count in ("a1", "b0"))


def test_without_kafka_a_worker_is_healthy_but_not_ready(deployment):
    deployment.configure(HTTP + "[graphs.g]", store=False, bootstrap=f"127.0.0.1:{free_port()}")
    url = deployment.start().says("does not answer").url
    assert fetch(f"{url}/health")[0] == 200
    status, body = fetch(f"{url}/ready")
    assert (status, "does not answer" in body["reasons"][0]) == (503, True)
    assert metrics(url)["kafka_up", None] == 0


def test_what_a_request_asked_for_in_vain_is_named(deployment):
    deployment.configure(f'{HTTP}[graphs.g]\nviews.near = {{ kind = "tree", roots = ["a"] }}', store=False)
    url = f"{deployment.serve().url}/graphs/g"
    deployment.send([("a", "b"), ("x", "y")])

    def warnings(route="path", **query):
        status, body = fetch(f"{url}/{route}", **query)
        assert status == 200
        return body.get("warnings")

    assert warnings(source="a", target="b") is warnings(source="a", target="x") is None
    status, body = fetch(f"{url}/path", source="a", target="b", min_comit=2)
    assert (status, body["error"].endswith("did you mean 'min_commit'?")) == (400, True)
    assert (
        warnings(source="a", target="B")
        == warnings("views/near/path", vertex="B")
        == ["the vertex 'B' has no edge in the graph"]
    )

    def ask():
        return fetch(f"{url}/path", source="a", target="x", min_commit=3)

    began, (status, body) = time.monotonic(), ask()
    assert (status, "is at commit 2, and has not reached 3" in body["error"]) == (503, True)
    assert time.monotonic() - began >= 5  # it has waited
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(until, lambda: (answer := ask())[0] == 200 and answer[1])
        deployment.send([("b", "x")])
        assert (waiting.result()["commit"], waiting.result()["distance"]) == (3, 2)
    assert fetch(f"{url}/path", source="a", target="x", min_commit=-1)[0] == 400
