"""Windows and timers on one shard, across restarts from nothing but what it wrote."""

import json
import math
import random
import tomllib

import pytest

from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.partition.snapshots import CHECKPOINTS, SNAPSHOTS, encode_copy, load_copies
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.stream.shard.standby import StandbyViews
from pathwatch.updates.messages import UpdateReader
from tests import alert_oracle, oracle
from tests.stream.shard.shards import decoded, messages
from tests.time_oracle import Timeline, random_update

TREE = 'views.near = { kind = "tree", roots = ["s"] }\n'
FAR = TREE + 'alerts.far = { view = "near", above = 5, for = "30s", keep_firing_for = "1m" }\n'


class Shard:
    def __init__(self, settings):
        self.copy, self.log, self.commits, self.alerts, self.live = (SNAPSHOTS, []), [], [], [], None
        self.restart(settings)

    def restored(self):
        restored = Replica("g", 0, "e", self.config.directed)
        load_copies(self.copy[0], messages(self.copy[1]), {"g": restored})
        for record in self.log:
            restored.absorb(record)
        if self.live:
            restored.stamp, restored.timing = self.live.stamp, self.live.clock.timing
        return restored

    def restart(self, settings=None, topic=None):
        self.config = parse_graph("g", tomllib.loads(settings)) if settings else self.config
        if topic:
            self.copy, self.log = (
                (topic, list(encode_copy(topic, self.live.copy(), self.live.private_records(), 0))),
                [],
            )
        restored = self.restored()
        self.live = Owner(self.config, restored)
        return self.write(self.live.start(restored))

    def send(self, updates, sent_at=None):
        batch = UpdateReader({"g": self.config}).read(json.dumps(updates).encode())[1]
        return self.write(self.live.apply(batch, 0, sent_at))

    def write(self, output):
        self.records, alerts = decoded(output), list(map(json.loads, output.alerts))
        self.log += self.records
        public = [json.loads(it.encode()) for it in self.records if it.kind in ("view", "edges", "tree", "routes")]
        self.commits += [public] * bool(public)
        self.alerts += alerts
        return [(it["state"], it.get("vertex"), it.get("time")) for it in alerts]

    def weigh(self, weight, time):
        return self.send({"source": "s", "target": "v", "weight": weight, "time": time}, time)

    def tick(self, time):
        return self.send({"op": "tick", "time": time}, time)


def links_of(live):
    return {link or (u, v): ((u, v), weight, time) for link, u, v, weight, time in live.edges.link_rows()}


@pytest.mark.parametrize("seed", range(6))
def test_restarts_standbys_and_changes_of_the_window_keep_every_time(seed):
    rng, directed, now = random.Random(seed), seed % 2 == 1, 1000
    windows = {'window = "10s"': 10, 'window = "25s"': 25, 'clock = "event"': math.inf, "": None}
    common = f"{TREE}directed = {json.dumps(directed)}\n"
    shard, truth, standby = Shard(common), Timeline(directed), None
    window = None
    for step in range(400):
        if rng.random() < 0.04:
            setting = rng.choice([*windows][:3] * 2 + [""])
            window, standby = windows[setting], None
            shard.restart(common + setting)
        elif rng.random() < 0.1:
            commit = shard.live.stamp.commit
            shard.restart(topic=rng.choice([None, SNAPSHOTS, CHECKPOINTS]))
            assert shard.live.stamp.commit == commit
        standby = standby or StandbyViews(shard.config, shard.restored(), None)
        names, now = ["s", *(f"é{step // 15 + at}" for at in range(5))], now + rng.choice([0, 1, 2])
        batch = [random_update(rng, names, now) for _ in range(rng.choice([1, 1, 6]))]
        batch = [it for it in batch if window or it.get("op") != "tick"]
        if window and rng.random() < 0.1:  # an op that the graph itself does not see moves the clock all the same
            batch.insert(0, {"op": "add_root", "vertex": "s", "time": now})
        shard.send(batch)
        truth.set_window(window)
        truth.apply(batch)
        standby.follow(shard.records)
        standby.clock.follow(shard.live.clock.timing, shard.live.stamp.time)
        assert shard.live.stamp.time == truth.clock
        for live in (shard.live, standby):
            assert {(u, v): weight for u, v, weight in live.graph.edges()} == oracle.edge_rows(truth.model)
            assert truth.clock is None or links_of(live) == truth.links
            assert all(live.graph.links_along(ends) == [truth.link_between(*ends)] for ends in truth.model.edges)
    assert truth.late


@pytest.mark.parametrize("seed", range(4))
def test_timers_equal_the_oracle_across_restarts(seed):
    rng, now, rules = random.Random(seed), 1000, tomllib.loads(alert_oracle.WAITING_RULES)["alerts"]
    shard = Shard(alert_oracle.VIEWS + alert_oracle.WAITING_RULES + 'window = "20s"')
    shard.tick(now)
    for _ in range(400):
        now += rng.choice([0, 0.5, 1, 3])
        shard.send([random_update(rng, list("012345"), now) for _ in range(rng.choice([1, 1, 3]))])
        assert shard.live.due_tick(0) is None  # whatever was due has made a commit
        if rng.random() < 0.2:
            assert shard.restart(topic=rng.choice([None, SNAPSHOTS, CHECKPOINTS])) == []
    alert_oracle.check(rules, shard.commits, [{k: v for k, v in it.items() if k != "links"} for it in shard.alerts])


@pytest.mark.parametrize("clock", ['clock = "event"', ""])
def test_a_flapping_link_makes_one_alert(clock):
    shard = Shard(FAR + clock)
    assert [shard.weigh(weight, 100 + 10 * at) for at, weight in enumerate([9, 1, 9, 1, 9])] == [[]] * 5
    assert (shard.tick(169), shard.restart(), shard.tick(170)) == ([], [], [("firing", "v", 170)])
    assert [(it["commit"], it["changes"], it["time"]) for it in shard.commits[-1]] == [(7, [], 170)]
    assert [shard.weigh(weight, 200 + 50 * at) for at, weight in enumerate([1, 9, 1])] == [[]] * 3
    assert (shard.restart(topic=CHECKPOINTS), shard.tick(359), shard.tick(360)) == ([], [], [("cleared", "v", 360)])


def test_a_new_rule_waits_from_the_wall_s_next_time_and_a_removed_delay_ends_at_once():
    shard = Shard(TREE)
    shard.weigh(9, 100)
    assert (shard.restart(FAR), shard.live.due_tick(5000)) == ([], 5000)
    assert (shard.tick(5000), shard.live.due_tick(5029), shard.live.due_tick(5030)) == ([], None, 5030)
    assert shard.restart(FAR.replace('for = "30s", ', "")) == [("firing", "v", 5000)]


def test_what_may_surprise_is_said():
    shard = Shard(FAR + 'window = "1d"')
    assert (shard.weigh(9, 1000), shard.weigh(1, 4600)) == ([], [])
    assert "send ticks" in shard.live.new_warnings()[0]
    shard.restart(TREE + 'window = "40s"\nclock = "wall"')
    shard.send({"op": "tick", "time": 4700}, sent_at=4610)
    assert "check the producers' clocks" in shard.live.new_warnings()[0]


def test_timers_start_anew_on_another_clock():
    shard = Shard(FAR)
    shard.weigh(9, 5000)
    shard.restart(FAR + 'clock = "event"')
    assert (shard.tick(100), shard.tick(130)) == ([], [("firing", "v", 130)])


def test_a_window_that_is_added_or_shortened_needs_a_tick():
    shard = Shard(TREE)
    shard.weigh(1, 100)
    shard.restart(TREE + 'window = "1m"\nclock = "wall"')
    assert (shard.live.due_tick(500), shard.tick(500), shard.live.due_tick(559)) == (500, [], None)
    shard.tick(530)
    shard.restart(TREE + 'window = "30s"')
    assert (shard.live.graph.edge_count, shard.live.due_tick(9999)) == (1, 530)
    shard.tick(530)
    assert (shard.live.graph.edge_count, shard.live.due_tick(9999)) == (0, None)
