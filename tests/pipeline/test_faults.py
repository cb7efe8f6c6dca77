"""Workers and servers fail under load, and the checker then reads what was published.

These tests kill their servers, so those are always local ones. `--faults N` runs a long schedule.
"""

import random
import re
import signal
import threading
import time
from collections import Counter

import pytest

from tests.pipeline import cypher_writes, traffic
from tests.pipeline.asking import Asker
from tests.pipeline.deployment import Deployment, until

# The ballast makes snapshots and restores last long enough to be hit. Small transactions split commits in Neo4j.
VIEWS = {
    "plain": ["edges", "near", "table", "thin", "rough", "lazy", "some_pairs"],
    "sharded": ["edges", "near", "table"],
}
GRAPHS = f"""neo4j.transaction_rows = 100
http.port = 0
[graphs.plain]{traffic.ALL_VIEWS}{traffic.APPROXIMATE_VIEWS}
[graphs.sharded]
shards = 2{traffic.ALL_VIEWS}
{cypher_writes.FOLLOWED}
[graphs.quiet]
views.close = {{ kind = "tree", roots = [0], tolerance = 0.3 }}
[graphs.ballast]
shards = 3
""" + "".join(f'views.tree{root} = {{ kind = "tree", roots = [{root}] }}\n' for root in range(3))


class Faults:
    def __init__(self, deployment, local, rng):
        self.deployment, self.local, self.rng = deployment, local, rng
        self.running = []
        self.add_worker()

    def add_worker(self, is_standby=None):
        if len(self.running) == 3:
            self._stop(self._victim())
        is_standby = self.rng.random() < 0.5 if is_standby is None else is_standby
        self.running.append(self.deployment.start("--verbose", *["--standby"] * is_standby))
        return self.running[-1]

    def urls(self):
        return [found[1] for worker in list(self.running) if (found := re.search(r"HTTP at (\S+)", worker.log_head))]

    def _stop(self, worker):
        worker.says("answering HTTP").stop()  # before that, it may not have its signal handlers yet

    def _victim(self):
        return self.running.pop(self.rng.randrange(len(self.running)))

    def kill_worker(self):
        self._victim().kill()
        self.add_worker()

    def stop_worker(self):
        self._stop(self._victim())
        self.add_worker()

    def freeze_worker(self, worker=None):
        worker = worker or self.rng.choice(self.running)
        worker.signal(signal.SIGSTOP)
        time.sleep(self.rng.choice([1, 9]))  # within its session, or beyond it
        worker.signal(signal.SIGCONT)

    def _warm_standby(self):
        standby = self.add_worker(is_standby=True)
        until(lambda: "standing by" in standby.log or "serving" in standby.log)
        return standby

    def kill_owners(self):
        standby = self._warm_standby()
        for worker in [worker for worker in self.running if worker is not standby]:
            worker.kill()
            self.running.remove(worker)
        standby.says("serving graph")
        self.add_worker()

    def freeze_owners(self):
        """They return once a standby has taken over."""
        standby = self._warm_standby()
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for worker in self.running[:-1]:
                worker.signal(number)
            standby.says("serving graph")

    def _caught(self, began, ended):
        """A worker, frozen between two lines of its log."""

        def midway(worker):
            log = worker.log_tail
            return log.rfind(began) > max(log.rfind(text) for text in ended)

        def catch():
            for worker in filter(midway, self.running):
                worker.signal(signal.SIGSTOP)
                if midway(worker):
                    return worker
                worker.signal(signal.SIGCONT)

        return until(catch, timeout_s=200, every_s=0.002)

    def _in_snapshot(self):
        return self._caught("writing a snapshot", ["wrote a snapshot", "opens again"])

    def _in_restore(self):
        """No partition leaves its owner for a standby, so all workers make way for new ones."""
        while self.running:
            self._stop(self.running.pop())
        self.add_worker()
        self.add_worker()
        return self._caught("restoring", ["restored", "kept its state", "opens again"])

    def _kill(self, worker):
        worker.kill()
        self.running.remove(worker)
        self.add_worker()

    def kill_in_snapshot(self):
        self._kill(self._in_snapshot())

    def kill_in_restore(self):
        self._kill(self._in_restore())

    def freeze_in_snapshot(self):
        self.freeze_worker(self._in_snapshot())

    def freeze_in_restore(self):
        self.freeze_worker(self._in_restore())

    def kill_kafka(self):
        self.local.kafka.stop(grace_s=0)
        self.local.start(print)

    def kill_neo4j(self):
        self.local.neo4j.stop(grace_s=0)
        self.local.start(print)


# With how often each comes in a long run. A server takes many seconds to come back.
KINDS = {
    "add_worker": 5,
    "kill_worker": 5,
    "stop_worker": 3,
    "freeze_worker": 3,
    "kill_owners": 2,
    "freeze_owners": 2,
    "kill_in_snapshot": 1,
    "kill_in_restore": 3,
    "freeze_in_snapshot": 1,
    "freeze_in_restore": 2,
    "kill_kafka": 1,
    "kill_neo4j": 1,
}


def produce_until(done, deployment, rng):
    while not done.wait(0.08):
        message = b"{broken" if rng.random() < 0.02 else traffic.message(rng, rng.choice(["plain", "sharded", "quiet"]))
        deployment.produce(message, partition=rng.randrange(3))


def write_until(done, deployment, rng):
    while not done.wait(0.2):
        cypher_writes.write(deployment, rng)


@pytest.mark.timeout(0)
def test_the_promise_holds_whatever_fails(own_servers, tmp_path, request, capsys):
    addresses, local = own_servers
    seed, count = request.config.getoption("--fault-seed"), request.config.getoption("--faults")
    rng = random.Random(seed)
    schedule = [*KINDS, *rng.choices(list(KINDS), list(KINDS.values()), k=max(0, count - len(KINDS)))]
    rng.shuffle(schedule)
    with Deployment(addresses, tmp_path) as deployment:
        deployment.configure(GRAPHS, partitions=3, snapshot_after_mb=0.01)
        cypher_writes.create(deployment)
        faults = Faults(deployment, local, rng)
        faults.running[0].says("serving graph")
        deployment.send([(v, v + 1) for v in range(300)], "ballast")
        assert cypher_writes.check(deployment) == cypher_writes.ALL_ROWS
        commit_before = next(it["commit"] for it in deployment.status()["graphs"] if it["graph"] == "roads")
        done = threading.Event()
        loads = [
            threading.Thread(target=it, args=(done, deployment, random.Random(seed)))
            for it in (produce_until, write_until)
        ]
        for load in loads:
            load.start()
        try:
            with Asker(faults.urls, VIEWS, seed) as asker:
                for kind in schedule:
                    getattr(faults, kind)()
                    time.sleep(rng.uniform(0, 3))
                    assert [worker.process.poll() for worker in faults.running] == [None] * len(faults.running)
            assert all(load.is_alive() for load in loads)
        finally:
            done.set()
            for load in loads:
                load.join()
        cypher_writes.check(deployment)
        cypher_writes.create(deployment)
        assert cypher_writes.check(deployment) == cypher_writes.ALL_ROWS
        shards = deployment.check(["roads"], answers=asker.answers, hosted=["roads"])
        assert shards["roads", 0].commit > commit_before + 2
        commits, rejected = sum(shard.commit for shard in shards.values()), len(deployment.topic("rejected"))
        assert commits > 50
        assert rejected > 0
        assert len(asker.answers) > 50
        with capsys.disabled():
            checked = f"{commits} commits, {rejected} rejections and {len(asker.answers)} answers"
            print(f"\nseed {seed}: {checked} checked after {dict(Counter(schedule))}")
