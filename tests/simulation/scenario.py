"""The configurations and the messages of a run. They keep to what the checker and the alert oracle can judge.

The checker never forgets a root that an update changed, so updates change only those of `near`, which is always
there with the same `roots`, and likewise the pairs of `any`. The oracle knows no change of rules or views, so the
graph `alerting` has none.
"""

import json
import tomllib
from pathlib import Path

from pathwatch.stream.config.file import parse_config
from tests import alert_oracle, time_oracle
from tests.pipeline import traffic

DIRECTED = ("sharded",)
RULES = tomllib.loads(alert_oracle.RULES + alert_oracle.WAITING_RULES)["alerts"]
VERTICES = 8
LONGEST_WAIT_S = 60  # for a window, then a timer, and their ticks
TIMINGS = [
    {"window": "12s"},
    {"window": "25s"},
    {"window": "12s", "clock": "wall"},
    {"window": "25s", "clock": "wall"},
    {"clock": "event"},
]

NEAR = [{"kind": "tree", "roots": [0, 1]}, {"kind": "tree", "roots": [0, 1], "radius": 3}]
NEAR += [{"kind": "tree", "roots": [0, 1], "tolerance": share} for share in (0.3, 0.6)]
TREES = [None, {"kind": "tree", "roots": [2]}, {"kind": "tree", "roots": [3, 4], "hops": True}]
ROUTES = [{"kind": "routes", "targets": [0, 1, 4, 5]}, {"kind": "routes", "targets": [2, 4], "hops": True}]
ROUTES += [{"kind": "routes", "targets": [0, 1, 4, 5], "tolerance": 0.5}]
# Per graph and view, the options that it may have. None leaves the view out.
VIEWS = {
    "plain": {
        "near": NEAR,
        "other": [
            *TREES,
            {"kind": "routes", "sources": [1]},
            {"kind": "lazy_tree", "root": 0, "epsilon": 1},
            {"kind": "spanner"},
        ],
        "any": [
            {"kind": "index", "pairs": [[0, 5], [6, 1]]},
            {"kind": "index", "pairs": [[0, 5], [6, 1]], "hops": True},
            {"kind": "index", "pairs": [[0, 5], [6, 1]], "tolerance": 0.5},
        ],
        "thin": [None, {"kind": "spanner", "stretch": 4}, {"kind": "spanner", "method": "greedy", "stretch": 2.5}],
        "pairs": [None, None, {"kind": "oracle", "epsilon": 0.5, "pairs": [[0, 7], [3, 4]]}],
    },
    # Every shard has a share of `table`, so it has a commit, which is how the checker learns of a shard.
    "sharded": {"near": NEAR, "other": TREES, "table": ROUTES},
    "timed": {"near": NEAR, "table": ROUTES},  # its window and its clock change
    "guest": {"near": NEAR, "table": ROUTES},  # a graph that comes and goes
}
BAD = [
    b"{broken",
    b"\xff",
    None,
    b'{"graph": "nowhere", "source": 1, "target": 2}',
    b'{"graph": "plain", "updates": [{"source": 1, "target": 2}, {"source": 1, "target": 3, "weight": -1}]}',
    b'{"graph": "timed", "source": 1, "target": 2, "time": 1000000000000}',
]


class Scenario:
    def __init__(self, rng, clock):
        self._rng, self._clock = rng, clock
        self.partitions = rng.choice([1, 2, 3, 3])
        names = [*rng.sample(["plain", "sharded", "alerting", "timed"], rng.choice([1, 2, 2, 3])), "guest"]
        self._shards = {name: 1 if name == "plain" else rng.randint(1, self.partitions) for name in names}
        self.graphs = names

    def configuration(self):
        """The graphs of a worker's file."""
        tables = {name: self._table(name) for name in self.graphs if name != "guest" or self._rng.random() < 0.7}
        return parse_config({"kafka": {"partitions": self.partitions}, "graphs": tables}, Path()).graphs

    def _table(self, name):
        if name == "alerting":
            table = tomllib.loads(alert_oracle.VIEWS) | {"alerts": RULES}
        else:
            views = {view: self._rng.choice(choices) for view, choices in VIEWS[name].items()}
            table = {"views": {view: options for view, options in views.items() if options}}
        table |= self._rng.choice(TIMINGS) if name == "timed" else {}
        return table | {"shards": self._shards[name], "directed": name in DIRECTED}

    def message(self):
        rng = self._rng
        graph, roll = rng.choice(self.graphs), rng.random()
        if roll < 0.05:
            return rng.choice(BAD)
        if roll < 0.15:
            fields = {"op": rng.choice(["add_root", "remove_root"]), "view": "near", "vertex": rng.randrange(4)}
        elif roll < 0.3 and graph == "plain":
            ends = dict(zip(("source", "target"), rng.sample([0, 1, 5, 6], 2), strict=True))
            fields = {"op": rng.choice(["add_pair", "remove_pair"]), "view": "any", **ends}
        elif graph == "timed":
            now = int(self._clock.time())
            fields = {
                "updates": [time_oracle.random_update(rng, range(VERTICES), now) for _ in range(rng.randint(1, 5))]
            }
        elif roll > 0.95:  # enough for the reader's fast path
            fields = {"updates": [traffic.update(rng, VERTICES) for _ in range(10)]}
        else:
            fields = traffic.message(rng, graph, VERTICES)
        return json.dumps({"graph": graph, **fields}).encode()
