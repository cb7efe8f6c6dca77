"""Several workers: partitions, handover, fencing and shards."""

import random
import signal

from tests.pipeline import traffic
from tests.pipeline.deployment import until

GRAPHS = ["a", "b", "c"]


def test_graphs_are_shared_out_handed_over_and_keep_their_homes(deployment):
    rng, graphs = random.Random(8), "".join(f"[graphs.{name}]{traffic.ALL_VIEWS}" for name in GRAPHS)
    deployment.configure(graphs, store=False, partitions=2)
    first = deployment.serve("--verbose")
    traffic.churn(deployment, rng, GRAPHS, rounds=3, partitions=2)
    second = deployment.serve()
    first.says("kept its state")
    deployment.produce(b"junk", partition=1)
    traffic.churn(deployment, rng, GRAPHS, rounds=3, partitions=2)

    second.signal(signal.SIGSTOP)
    traffic.churn(deployment, rng, GRAPHS, rounds=2, partitions=2)  # the first takes over
    served = second.log.count("serving")
    second.signal(signal.SIGCONT)
    traffic.churn(deployment, rng, GRAPHS, rounds=2, partitions=2)
    second.says("serving", times=served + 1)
    homes = {key: shard.home for key, shard in deployment.check().items()}
    assert set(homes.values()) == {0, 1}
    first.stop()
    second.stop()

    deployment.produce(traffic.message(rng, "a"), partition=0).get()
    more = deployment.configure(graphs + "[graphs.d]", store=False, partitions=3, file="more.toml")
    assert "cannot rise while updates are waiting" in deployment.refusal("worker", "--config", more)
    deployment.serve()
    deployment.settle()
    deployment.serve(config=more)  # beside the worker that still runs
    assert "set it to 3" in deployment.run("worker", status=2).stderr  # after a warning about graph d
    deployment.config.write_text(more.read_text())
    deployment.producer.close()
    del deployment.producer  # it knows of two partitions only
    deployment.send([(0, 1)], "d")
    traffic.churn(deployment, rng, GRAPHS, rounds=3, partitions=3)
    assert {key: shard.home for key, shard in deployment.check().items()} == homes | {("d", 0): 2}


def test_shards_share_out_views_and_targets(deployment):
    rng = random.Random(9)
    graph = f"[graphs.g]\nshards = 2{traffic.ALL_VIEWS}{traffic.APPROXIMATE_VIEWS}"
    deployment.configure(graph + 'views.some = { kind = "routes", targets = [0, 4, 5] }', partitions=3)
    first, second = deployment.serve(), deployment.start()
    until(lambda: deployment.status()["engine_workers"] == 2)
    deployment.produce(b"junk", partition=1)
    traffic.churn(deployment, rng, ["g"], rounds=10, partitions=3)
    deployment.send([(v, v + 1) for v in range(9)])
    zero, one = (shard for _, shard in sorted(deployment.check().items()))
    assert zero.options.keys() & one.options.keys() == {"table", "some"}
    assert zero.rows["table"]
    assert len(zero.rows["table"]) + len(one.rows["table"]) == 90
    assert not one.rows["edges"]
    assert [len(zero.rows[view]) + len(one.rows[view]) for view in ("rough", "lazy", "some_pairs")] == [90, 10, 2]
    first.stop()
    second.stop()

    # Shard 1 gets its edges back from the state topic, and some rows move to the other shard.
    deployment.configure(graph + 'views.some = { kind = "routes", sources = [0, 4] }', partitions=3)
    deployment.serve()
    traffic.churn(deployment, rng, ["g"], rounds=5, partitions=3)
    deployment.check()

    deployment.configure(graph.replace("shards = 2", "shards = 3"), partitions=3)
    assert "graphs.g.shards: cannot change from 2" in deployment.refusal("worker")
