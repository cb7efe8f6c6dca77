"""What a worker refuses to put in force, and how it goes past a gap. The log is the one in memory."""

import json
import time
import tomllib
from pathlib import Path

import msgspec
import pytest

from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import parse_config
from pathwatch.stream.log.plans import put_in_force, read_plans, take_out_of_force
from pathwatch.stream.partition.gaps import skip_gap
from pathwatch.stream.records.plan import Gap
from pathwatch.stream.records.progress import KEY, FollowProgress, Progress, ShardProgress, SourceProgress
from tests.simulation.memory_log import MemoryConnection, Partition

TREE = 'views.near = { kind = "tree", roots = ["s"] }\n'
INDEX = 'views.near = { kind = "index" }\n'
ROOTS, PAIRS = {"added": {"roots": {"near": 2}}}, {"added": {"pairs": {"near": 1}}}
SOURCE = 'sources = [{ topic = "roads", format = "json", weight = "km" }]'
READ = {"sources": {"roads": SourceProgress({0: 1})}}
FOLLOWED = 'neo4j = { label = "Place", key = "id", type = "ROAD", follow = true }\n[neo4j]'
EDGE = {"source": "a", "target": "b"}


class Cluster:
    def __init__(self, graph, waiting=(), **progress):
        self.topics = {name: [Partition(name, 0, time)] for name in ("config", "state", "updates")}
        self.connection, self.topics_ensured = MemoryConnection(self.topics), 0
        self.start(f"[graphs.g]\n{graph}")
        shard = ShardProgress(0, self.plans[-1].graphs["g"].epoch, commit=1, **{"added": {}} | progress)
        self.topics["state"][0].append(KEY, msgspec.json.encode(Progress(graphs={"g": shard})))
        for message in waiting:
            self.connection.append("updates", 0, json.dumps(message).encode())

    @property
    def plans(self):
        return read_plans(self.connection)

    def start(self, text, is_alone=True, accept_loss=False):
        def ensure_topics():
            self.topics_ensured += 1
            return {}

        config = parse_config(tomllib.loads(text), Path())
        put_in_force(self.connection, config, ensure_topics, lambda _: is_alone, accept_loss)


@pytest.mark.parametrize(
    ("old", "state", "new", "loss"),
    [
        (TREE, ROOTS, TREE.replace("near", "close"), "without the tree near, the 2 roots that updates added"),
        (TREE, ROOTS, "", "the 2 roots"),
        (TREE, ROOTS, INDEX, "the 2 roots"),
        (INDEX, PAIRS, "", "without the index near, the 1 pair that"),
        (TREE, {"added": None}, "", "any roots that updates added"),
        (TREE, {"waiting": [{"op": "add_root", "vertex": "a"}]}, "", "1 waiting message would be rejected"),
        ("", {"waiting": [EDGE, EDGE | {"graph": "g"}, 7]}, "[graphs.h]", "1 waiting message would be rejected: no"),
        ('window = "30d"', {"edges": 5}, 'window = "30m"', "shrink from 30d to 30m, and what is older of its 5 edges"),
        ('window = "30d"', {"waiting": [EDGE]}, 'window = "30m"', "the edges that wait"),
        (SOURCE, READ, SOURCE.replace("km", "kn"), "roads would be read with another weight"),
        (FOLLOWED, {"edges": 5}, FOLLOWED.replace("ROAD", "RAOD"), "its ROAD relationships would go"),
        ("", {"edges": 5}, 'window = "30d"', "it has had no window"),
        ('window = "30d"', {"edges": 5}, "", "would lose their times"),
        ('window = "30d"', {"edges": 5}, 'window = "30d"\nclock = "wall"', "would jump to the present"),
        ("", {"edges": 5, "waiting": [EDGE]}, "max_edges = 5", "1 waiting update may exceed the new max_edges of 5"),
        (TREE, {"waiting": [[{"op": "add_root", "vertex": it} for it in "abc"]]}, TREE + "max_roots = 2", "max_roots"),
    ],
)
def test_a_file_that_loses_something_changes_nothing_until_that_is_accepted(old, state, new, loss, caplog):
    cluster = Cluster(old, **state)
    with pytest.raises(BadInputError, match=f"graph g: .*{loss}.*--accept-loss"):
        cluster.start(f"[graphs.g]\n{new}")
    assert (len(cluster.plans), cluster.topics_ensured) == (2, 1)
    cluster.start(f"[graphs.g]\n{new}", accept_loss=True)
    assert (len(cluster.plans), loss in caplog.text) == (3, True)
    cluster.start(f"[graphs.g]\n{new}")
    assert len(cluster.plans) == 3


@pytest.mark.parametrize(
    ("old", "state", "new"),
    [
        (TREE, {"waiting": [EDGE]}, ""),
        (TREE, ROOTS, TREE.replace('"s"]', '"t"], radius = 2')),
        (SOURCE, READ, SOURCE.replace('"km"', '"km", closed = true')),
        (SOURCE, {"sources": {"roads": SourceProgress({0: 1}, has_applied_nothing=True)}}, SOURCE.replace("km", "m")),
        (FOLLOWED, {}, FOLLOWED.replace("ROAD", "WAY")),
        ('window = "30d"', {}, 'window = "30m"'),
        ('window = "30m"', {"edges": 5}, 'window = "30d"'),
        ('window = "30m"', {"edges": 5}, 'clock = "event"'),
        ('window = "30m"\nclock = "wall"', {"edges": 5}, 'window = "1800s"'),
        ("", {"edges": 5}, "max_edges = 1"),
        ("", {"edges": 5, "waiting": [EDGE]}, "max_edges = 6"),
    ],
)
def test_a_change_that_loses_nothing_needs_no_flag(old, state, new):
    cluster = Cluster(old, **state)
    cluster.start(f"[graphs.g]\n{new}")
    assert len(cluster.plans) == 3


def test_a_graph_that_the_file_omits_is_a_loss_unless_it_is_retired_or_other_workers_keep_it(caplog):
    cluster = Cluster("", waiting=[EDGE | {"graph": "g"}] * 2)
    with pytest.raises(BadInputError, match=r"graph g: it is not in this file.* 2 waiting"):
        cluster.start("[graphs.misspelt]")
    cluster.start("[graphs.h]", is_alone=False)
    assert list(cluster.plans[-1].served()) == ["g", "h"]
    assert "graph g is not in this file, but stays in force" in caplog.text
    take_out_of_force(cluster.connection, cluster.plans[-1].graphs["g"].epoch)
    cluster.start("[graphs.h]")
    assert list(cluster.plans[-1].graphs) == ["h"]


def test_an_old_file_that_running_workers_override_is_no_loss():
    cluster = Cluster("", **ROOTS)
    cluster.start(f"[graphs.g]\n{TREE}")
    cluster.start("[graphs.g]", is_alone=False)
    assert "near" in cluster.plans[-1].graphs["g"].config.views
    with pytest.raises(BadInputError, match="2 roots"):
        cluster.start("[graphs.g]\nmax_roots = 9", is_alone=False)


def test_less_history_is_a_loss_once_there_is_more():
    cluster = Cluster("")
    cluster.start("kafka.history_hours = 2\n[graphs.g]")
    with pytest.raises(BadInputError, match="history_hours: would fall from 2 to 0"):
        cluster.start("kafka.history_hours = 0\n[graphs.g]")
    cluster.start("[graphs.g]")
    cluster.start("kafka.history_hours = 2\n[graphs.g]", is_alone=False)
    assert cluster.plans[-1].history_hours == 24


def test_after_a_gap_in_the_updates_a_followed_graph_is_imported_and_a_source_is_in_doubt():
    shard = ShardProgress(0, "", following=FollowProgress("a period"), sources={"roads": SourceProgress()})
    skip_gap(Progress(graphs={"g": shard}), 0, Gap(None, 0, 7))
    assert (shard.following, "a gap in the updates" in shard.sources["roads"].doubt) == (None, True)


@pytest.mark.parametrize(
    ("gap", "next_offset", "stalled_at"),
    [
        (Gap(None, 0, 7), 10, 7),
        (Gap(None, 0, 15), 15, None),
        (Gap(None, 1, 15), 10, 4),
        (Gap(None, 0, 6, back_from=10), 6, 4),
        (Gap(None, 0, 0, back_from=10), 0, None),
        (Gap(None, 0, 0, back_from=99), 10, 4),
    ],
)
def test_a_gap_moves_only_those_that_are_at_it(gap, next_offset, stalled_at):
    progress = Progress(next_offset=10, graphs={"g": ShardProgress(0, ""), "h": ShardProgress(1, "", stalled_at=4)})
    skip_gap(progress, 0, gap)
    g, h = progress.graphs.values()
    assert (progress.next_offset, g.stalled_at, h.stalled_at) == (next_offset, None, stalled_at)
    assert (g.has_missed_input, h.has_missed_input) == (next_offset != 10, stalled_at != 4)
