"""Workers of a release and of the checkout share a group, and graphs pass back and forth between them."""

import random

import pytest

from tests.pipeline import traffic
from tests.pipeline.deployment import until

GRAPHS = f"[graphs.a]{traffic.ALL_VIEWS}[graphs.b]{traffic.ALL_VIEWS}"


@pytest.mark.parametrize("leader", ["release", "checkout"])
def test_a_rolling_upgrade_and_the_way_back(release, deployment, leader):
    rng, old = random.Random(2), {"installation": release.installation}
    deployment.configure(GRAPHS, store=False, partitions=2, snapshot_after_mb=0.005)

    def work(workers):
        until(lambda: deployment.status()["engine_workers"] == workers)
        traffic.churn(deployment, rng, ["a", "b"], rounds=12, partitions=2)

    starts = [lambda: deployment.start(**old), lambda: deployment.start("--standby")]
    first = starts[leader == "checkout"]().says("serving graph")  # the first member leads the group
    work(1)
    second = starts[leader == "release"]()
    work(2)
    assert ("serving graph" in second.log) == (leader == "release")  # the release deals the partitions out in turn
    first.kill()
    work(1)
    starts[leader == "checkout"]()
    work(2)
    second.stop()
    work(1)
    deployment.check()
    assert deployment.topic("checkpoints")
    assert not any("damaged" in worker.log or "anew" in worker.log for worker in deployment.workers)


def test_links_that_the_checkout_stored_open_in_the_release(release, deployment):
    deployment.configure("[graphs.g]", store=False, snapshot_after_mb=0.001)
    worker = deployment.serve()
    deployment.send([("z", "a", 9), {"link": "in the snapshot", "source": "z", "target": "a", "weight": 5}])
    until(
        lambda: (
            deployment.send([("a", "b", random.random())])
            or b"in the snapshot" in b"".join(it.value for it in deployment.topic("snapshots"))
        )
    )
    deployment.send([{"link": "in the log", "source": "z", "target": "a", "weight": 2}])
    worker.stop()
    deployment.serve(installation=release.installation)
    for link in ("in the log", "in the snapshot"):
        deployment.send([{"op": "delete", "link": link}])
    changes = [it for record in deployment.values("changes") for it in record["changes"] if it["target"] == "z"]
    assert [change["new"] for change in changes] == [5, 2, 5, 9]


def test_a_window_waits_for_the_last_old_worker_and_old_clients_then_read_it(release, deployment):
    tree = '[graphs.g]\nviews.near = { kind = "tree", roots = ["s"] }\n'
    old_file = deployment.configure(tree, store=False, file="old.toml")
    timed = 'window = "1m"\nalerts.far = { view = "near", above = 5, for = "30s" }'
    deployment.configure(tree + timed, store=False, snapshot_after_mb=0.001)
    old = deployment.serve(config=old_file, installation=release.installation)
    assert deployment.start().says("upgrade all workers first").process.wait(30) == 2
    old.stop()
    deployment.serve()
    for time in range(1000, 1100, 10):
        deployment.send([{"source": "s", "target": f"v{time}", "weight": 9, "link": str(time), "time": time}])
    deployment.send([{"op": "tick", "time": 1099}])
    deployment.send([{"source": "s", "target": "v1040", "weight": 9, "link": "1040", "time": 1099}])
    deployment.send([{"op": "tick", "time": 1100}])
    assert deployment.values("changes")[-1]["changes"] == []
    assert {"timed_links", "timers"} <= {record["kind"] for record in deployment.values("snapshots")}

    def watch(*flags):
        arguments = "watch", "--config", old_file, "--idle-timeout", 1, *flags
        return deployment.run(*arguments, installation=release.installation).stdout

    assert (watch("--view", "edges").count("absent -> 9"), watch("--start", "beginning").count("9 -> absent")) == (6, 4)
    assert watch("--alerts").count("far firing") == len(deployment.values("alerts")) > 0
