"""Alerts and changing roots, on a graph that is restarted from nothing but the records that it wrote."""

import itertools
import json
import random
import tomllib

import pytest

from pathwatch.engines.core.batch import Batch
from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.partition.snapshots import SNAPSHOTS, encode_copy
from pathwatch.stream.records.commits import Record, decode_versioned
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.shard.what_if import WhatIf
from pathwatch.updates.messages import UpdateReader
from tests import alert_oracle
from tests.pipeline import traffic

TREE = 'views.near = { kind = "tree", roots = ["s"] }\n'


class Logged:
    def __init__(self, settings, shard=0):
        self.shard = shard
        self.log, self.commits, self.alerts, self.stamp = [], [], [], None
        self.restart(settings)

    def restart(self, settings=None, from_snapshot=False):
        if settings:
            self.config = parse_graph("g", tomllib.loads(settings))
        if from_snapshot:
            self.log = list(encode_copy(SNAPSHOTS, self.live.copy(), self.live.private_records(), 0))
        restored = Replica("g", self.shard, "epoch", self.config.directed)
        for value in self.log:
            restored.absorb(decode_versioned(value, Record, "a record"))
        restored.stamp = self.stamp or restored.stamp
        self.live = Owner(self.config, restored)
        return self.write(self.live.start(restored))

    def send(self, *messages):
        reader = UpdateReader({"g": self.config})
        updates = [update for message in messages for update in reader.read(json.dumps(message).encode())[1]]
        return self.write(self.live.apply(Batch(updates), 0))

    def write(self, output):
        commit, alerts = [record.encode() for record in output.commit], list(map(json.loads, output.alerts))
        self.log += [*commit, *(record.encode() for record in output.private)]
        self.commits += [list(map(json.loads, commit))] * bool(commit)
        self.alerts += alerts
        self.stamp = self.live.stamp
        assert self.live.row_counts.get("edges", 0) == self.live.graph.edge_count or self.shard
        assert all(self.live.row_counts[name] == len(view.snapshot()) for name, view in self.live.views.items())
        return sorted(((a["alert"], a["state"], a.get("vertex"), a["old"], a["new"]) for a in alerts), key=str)

    def roots(self):
        return sorted(self.live.views["near"].roots())


def edge(source, target, weight):
    return {"source": source, "target": target} | ({"weight": weight} if weight is not None else {"op": "delete"})


@pytest.mark.parametrize("seed", range(3))
def test_the_alerts_equal_an_independent_evaluation(seed):
    rng, graph = random.Random(seed), Logged(alert_oracle.VIEWS + alert_oracle.RULES)
    for _ in range(300):
        graph.send(*(alert_oracle.message(rng, traffic) for _ in range(rng.choice([1, 1, 4]))))
        if rng.random() < 0.1:
            commit = graph.stamp.commit
            assert (graph.restart(from_snapshot=rng.random() < 0.7), graph.stamp.commit) == ([], commit)
    rules = tomllib.loads(alert_oracle.RULES)["alerts"]
    alert_oracle.check(rules, graph.commits, graph.alerts)
    for wrong in (graph.alerts[1:], graph.alerts + graph.alerts[-1:]):
        with pytest.raises(AssertionError):
            alert_oracle.check(rules, graph.commits, wrong)


def test_rules_that_come_change_and_go():
    graph = Logged(TREE)
    graph.send(edge("s", "a", 5), edge("a", "b", 5), edge("x", "y", 1))
    far = TREE + 'alerts.far = { view = "near", %s }'
    assert graph.restart(far % "above = 4") == [("far", "firing", "a", 5, 5), ("far", "firing", "b", 10, 10)]
    assert graph.restart(far % "above = 7") == [("far", "cleared", "a", 5, 5)]
    assert graph.send(edge("a", "b", None)) == []  # cut off is still too far
    assert graph.restart(far % 'above = 7, vertices = ["a", "x"]') == [
        ("far", "cleared", "b", None, None),
        ("far", "firing", "x", None, None),
    ]
    assert graph.restart(far % "changed_by = 1") == [("far", "cleared", "x", None, None)]
    assert graph.send(edge("s", "a", 9)) == [("far", "firing", "a", 5, 9)]
    assert graph.restart(far % "changed_by = 4") == []
    assert graph.send(edge("s", "a", 8)) == [("far", "cleared", "a", 9, 8)]
    assert graph.send(edge("s", "a", 1)) == [("far", "firing", "a", 8, 1)]
    assert graph.restart(TREE) == [("far", "cleared", "a", None, None)]
    assert graph.restart(TREE) == []


def test_a_pair_that_leaves_its_view_is_not_cut_off():
    routes = 'views.table = {{ kind = "routes", targets = {} }}\nalerts.cut = {{ view = "table", unreachable = true }}'
    graph = Logged(routes.format('["a", "b"]'))
    graph.send(edge("a", "b", 1), edge("b", "c", 1))
    assert graph.restart(routes.format('["a"]')) == []
    assert graph.send(edge("b", "c", None)) == [("cut", "firing", None, 2, None)]


def test_alerts_on_the_approximate_views_and_on_routes_from_sources():
    graph = Logged("""
        views.lazy = { kind = "lazy_tree", root = "s", epsilon = 1 }
        views.some = { kind = "oracle", epsilon = 1, pairs = [["s", "b"]] }
        views.out = { kind = "routes", sources = ["s"] }
        alerts.lazy = { view = "lazy", route_changed = true }
        alerts.some = { view = "some", unreachable = true }
        alerts.out = { view = "out", pairs = [["s", "b"]], route_changed = true }""")
    assert graph.send(edge("s", "a", 1), edge("a", "b", 1)) == []
    assert [alert[:2] for alert in graph.send(edge("a", "b", None))] == [(n, "firing") for n in ("lazy", "out", "some")]
    assert graph.restart() == []
    assert [alert[1] for alert in graph.send(edge("a", "b", 1))] == ["cleared"] * 3


def test_what_is_cut_off_while_a_view_is_rebuilt_fires():
    routes = """views.table = { kind = "routes", memory_limit_mb = %s }
        alerts.cut = { view = "table", pairs = [["a", "b"]], unreachable = true }"""
    graph = Logged(routes % 0.01)
    assert graph.send(edge("a", "b", 1)) == graph.send(*(edge(n, n + 1, 1) for n in range(100))) == []
    assert (graph.send(edge("a", "b", None)), list(graph.live.failures)) == ([], ["table"])
    assert graph.restart(routes % 9) == [("cut", "firing", None, None, None)]

    tree = 'views.near = { kind = "tree", roots = ["s"]%s }\nalerts.cut = { view = "near", unreachable = true }'
    graph = Logged(tree % "")
    graph.send(edge("s", "a", 5))
    assert graph.restart(tree % ", radius = 2, store = false") == [("cut", "firing", "a", 5, None)]


def test_a_route_that_changes_with_no_row_of_its_shard_gets_a_commit():
    settings = """shards = 2
        views.out = { kind = "routes", sources = ["a"] }
        alerts.moved = { view = "out", pairs = [["a", "d"]], route_changed = true }"""
    graph = Logged(settings, shard=1)
    graph.send(edge("a", "b", 1), edge("b", "c", 1), edge("c", "d", 1))
    graph.send(edge("b", "e", 1), edge("e", "d", 1))
    assert (graph.send(edge("c", "d", None)), graph.stamp.commit) == ([("moved", "firing", None, 3, 3)], 4)
    assert (graph.alerts[-1]["path"], graph.restart()) == (list("abed"), [])
    with pytest.raises(BadInputError, match=r"moved\.pairs: missing"):
        Logged(settings.replace('pairs = [["a", "d"]], ', ""))


def test_a_path_too_long_for_a_record_is_left_out():
    names = ["s", *(f"{number:>4000}" for number in range(20))]
    graph = Logged(TREE + 'alerts.far = { view = "near", above = 15 }')
    graph.send(*(edge(*ends, 1) for ends in itertools.pairwise(names)))
    assert {alert["new"]: bool(alert["path"]) for alert in graph.alerts} == {n: n == 16 for n in range(16, 21)}


def test_updates_overrule_the_configured_roots_until_the_configuration_agrees():
    graph, tree = Logged(TREE), 'views.near = {{ kind = "tree", roots = {} }}'
    graph.send({"op": "add_root", "vertex": "x"}, {"op": "remove_root", "vertex": "s"})
    for settings, roots in [
        (TREE, ["x"]),
        (tree.format('["s", "t"]'), ["t", "x"]),
        (tree.format('["x"]'), ["x"]),
        (TREE, ["s"]),
    ]:
        graph.restart(settings)
        assert graph.roots() == roots
    graph.send({"op": "add_root", "vertex": "y"})
    graph.restart('views.near = { kind = "routes" }')
    graph.restart(TREE)
    assert graph.roots() == ["s"]


@pytest.mark.parametrize(
    ("settings", "message", "reason"),
    [
        ('views.r = { kind = "routes" }', {"vertex": 1}, "graph 'g' has none"),
        (TREE + TREE.replace("near", "far"), {"vertex": 1}, "'view' is missing; expected one of: near, far"),
        (TREE, {"vertex": 1, "view": "naer"}, "did you mean 'near'"),
        (TREE, {"vertex": 1, "view": []}, "'view' must name a tree, not an array"),
        (TREE, {"root": 1}, "'vertex' is missing"),
    ],
)
def test_a_bad_change_of_roots_is_refused(settings, message, reason):
    with pytest.raises(BadInputError, match=reason):
        Logged(settings).send({"op": "add_root", **message})


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ('view = "near"', "a: needs exactly one of: unreachable"),
        ('view = "near", above = 1, below = 5', "exactly one"),
        ('view = "near", abov = 1', "a.abov: unknown key; did you mean 'above'"),
        ('view = "near", above = nan', "a.above: expected `float`"),
        ('view = "near", above = "9"', "a.above: expected `float"),
        ('view = "near", unreachable = false', "a.unreachable: can only be true"),
        ("above = 1", "missing required field `view`"),
        ('view = "thin", above = 1', "a.view: 'thin' is not a view with distances"),
        ('view = "near", above = 1, vertices = "s"', "a.vertices: must be a list"),
        ('view = "near", above = 1, pairs = [["a", "b"]]', "a.pairs: the rows of view near are vertices"),
        ('view = "table", above = 1, pairs = ["a", "b"]', r"a.pairs\[0\]: expected `array`"),
        ('view = "table", above = 1, pairs = [["a", "b"]]', r"has no row for \['a', 'b'\]$"),
        ('view = "any", above = 1, pairs = [["a", "b"]]', "add it to the view's pairs"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    views = TREE + 'views.thin = { kind = "spanner" }\nviews.table = { kind = "routes", targets = ["t"] }\n'
    views += 'views.any = { kind = "index" }\n'
    with pytest.raises(BadInputError, match=message):
        Logged(f"{views}alerts.a = {{ {rule} }}")


def test_vertices_that_come_and_go_fire_within_a_limit(monkeypatch):
    monkeypatch.setattr("pathwatch.stream.shard.alerting.alerts.SPARE_FIRING_ROWS", 10)
    graph = Logged(TREE + 'alerts.cut = { view = "near", unreachable = true }')
    graph.send(*(edge("s", f"v{at}", 1) for at in range(50)), edge("s", "kept", 1), edge("kept", "too", 1))
    outage = graph.send({"op": "delete_vertex", "vertex": "s"})
    assert [state for _, state, *_ in outage] == ["firing"] * 52
    for at in range(100):
        graph.send(edge("s", f"w{at}", 1))
        graph.send({"op": "delete_vertex", "vertex": f"w{at}"})
    firing = {it["vertex"]: it["state"] for it in graph.alerts}
    firing = {vertex for vertex, state in firing.items() if state == "firing"}
    assert firing == set(graph.live.alerts.firing("cut")) >= {"kept", "too", *(f"w{at}" for at in range(37, 100))}
    assert len(firing) <= 1.1 * (63 + 2)
    assert ["limit of 63 firing rows" in text for text in graph.live.new_warnings()] == [True]
    graph.restart()  # with no stored peak, as from the first release
    graph.send(edge("s", "last", 1))
    assert graph.send({"op": "delete_vertex", "vertex": "last"}) == [("cut", "firing", "last", 1, None)]


def test_a_pair_that_is_no_longer_watched_is_not_cut_off():
    rules = 'alerts.cut = { view = "any", unreachable = true }\nalerts.jump = { view = "any", changed_by = 1 }'
    graph = Logged('views.any = { kind = "index", pairs = [["s", "a"]] }\n' + rules)
    graph.send(edge("s", "a", 1), edge("s", "b", 1), {"op": "add_pair", "source": "s", "target": "b"})
    assert (graph.restart(), graph.restart(from_snapshot=True), len(graph.commits)) == ([], [], 2)
    assert graph.send({"op": "remove_pair", "source": "s", "target": "a"}) == []
    assert [alert[:2] for alert in graph.send({"op": "delete_vertex", "vertex": "b"})] == [
        ("cut", "firing"),
        ("jump", "firing"),
    ]
    removal = {"op": "remove_pair", "source": "s", "target": "b"}
    batch = UpdateReader({"g": graph.config}).read(json.dumps(removal).encode())[1]
    previewed = WhatIf(graph.live).ask(batch, lambda outcome: [(name, it.fires) for name, it in outcome.alerts])
    assert previewed == [("cut", False), ("jump", False)]
    assert graph.send(removal) == [
        ("cut", "cleared", None, None, None),
        ("jump", "cleared", None, None, None),
    ]
    own = graph.commits[-1][0]
    assert (own["commit"], own["changes"]) == (graph.alerts[-1]["commit"], []) == (graph.alerts[0]["commit"] + 1, [])
    assert (graph.restart(), graph.live.views["any"].view.pairs) == ([], [])
    with pytest.raises(BadInputError, match="that differ"):
        graph.send({"op": "add_pair", "source": "s", "target": "s"})
