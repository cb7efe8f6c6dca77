"""A configuration that changes between starts, or differs between workers."""

import random

from tests.pipeline import traffic

FIRST = """[graphs.g]
views.near = { kind = "tree", roots = [0] }
views.table = { kind = "routes", sources = [1, 2] }
views.skeleton = { kind = "spanner", stretch = 4 }
views.gone = { kind = "tree", roots = ["lonely"] }
views.turned = { kind = "routes" }
views.shown = { kind = "tree", roots = [5], store = false }
views.same = { kind = "tree", roots = [2] }
views.moved = { kind = "tree", roots = [3] }
"""
SECOND = """[graphs.g]
views.near = { kind = "tree", roots = [1, 3], radius = 2 }
views.table = { kind = "routes", targets = [2, 3] }
views.skeleton = { kind = "spanner", stretch = 9, method = "greedy" }
views.fresh = { kind = "routes", hops = true }
views.turned = { kind = "tree", roots = [4] }
views.shown = { kind = "tree", roots = [5] }
views.same = { kind = "tree", roots = ["2"], hops = false }
views.moved = { kind = "tree", roots = [3], over = "skeleton" }
"""


def test_changed_views_take_effect_as_one_commit(deployment):
    rng = random.Random(6)
    deployment.configure(FIRST)
    worker = deployment.serve()
    traffic.churn(deployment, rng, ["g"], rounds=10)
    before = deployment.check()["g", 0].commit
    worker.stop()

    deployment.configure(SECOND)
    worker = deployment.serve()
    assert deployment.check()["g", 0].commit == before + 1
    notices = [(r["view"], r["state"]) for r in deployment.values("changes") if r["commit"] > before and "state" in r]
    assert sorted(notices) == [
        ("fresh", "added"),
        ("gone", "removed"),
        ("moved", "changed"),
        ("near", "changed"),
        ("shown", "added"),
        ("shown", "removed"),
        ("skeleton", "changed"),
        ("table", "changed"),
        ("turned", "added"),
        ("turned", "removed"),
    ]
    traffic.churn(deployment, rng, ["g"], rounds=5)
    worker.stop()

    deployment.configure(FIRST)  # going back is a change like any other, for a worker that is alone
    deployment.serve()
    assert "gone" in deployment.check()["g", 0].options

    deployment.configure("[graphs.g]\ndirected = true")
    assert "graphs.g.directed: cannot change from false" in deployment.refusal("worker")


def test_a_worker_with_an_old_file_follows_the_configuration_in_force(deployment):
    old = deployment.configure(FIRST, store=False, partitions=2, file="old.toml")
    deployment.configure(SECOND + "[graphs.added]", store=False, partitions=2)
    first = deployment.serve(config=old)
    traffic.churn(deployment, random.Random(7), ["g"], rounds=5, partitions=2)
    deployment.serve()
    deployment.send([(0, 1)], "added")
    commit = deployment.check()["g", 0].commit

    first.stop()
    deployment.serve(config=old).says("have been replaced by another worker's")
    deployment.send([(1, 2)], "added")
    shards = deployment.check()
    assert (shards["g", 0].commit, "fresh" in shards["g", 0].options) == (commit, True)
    assert shards["added", 0].model.size() == 2
