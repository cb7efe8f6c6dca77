"""Once the checkout's worker has started, a release's refuses the deployment and so can do no harm."""

import random

from tests.pipeline import traffic

GRAPHS = f"[graphs.a]{traffic.ALL_VIEWS}[graphs.b]{traffic.ALL_VIEWS}"


def test_an_older_worker_is_waited_for_and_cannot_start_again(release, deployment):
    rng, old = random.Random(2), {"installation": release.installation}
    deployment.configure(GRAPHS, partitions=2, snapshot_after_mb=0.005)
    first = deployment.serve(**old)
    traffic.churn(deployment, rng, ["a", "b"], rounds=12, partitions=2)
    second = deployment.start().says("waits for the workers of an earlier release")
    first.process.terminate()
    first.process.wait(90)
    traffic.churn(deployment, rng, ["a", "b"], rounds=12, partitions=2)
    deployment.check()
    assert not any("damaged" in worker.log or "anew" in worker.log for worker in deployment.workers)
    second.stop()

    def stored():
        topics = [len(deployment.topic(name)) for name in ("config", "state", "changes")]
        return topics, deployment.cypher("MATCH (n) RETURN count(n)")

    before, typo = stored(), deployment.configure("[graphs.a]", partitions=2, file="typo.toml")
    for arguments in (["worker"], ["worker", "--role", "store"], ["drop"]):
        assert "upgrade it" in deployment.refusal(*arguments, "--config", typo, status=1, **old)
    assert stored() == before
