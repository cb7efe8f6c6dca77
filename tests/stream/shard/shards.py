"""A shard with a bit of everything that is stored, and seeded updates for it."""

import json
import re
import tomllib
from types import SimpleNamespace

from pathwatch.engines.core.batch import Batch
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.stream.partition.snapshots import encode_copy
from pathwatch.stream.records.commits import Record, decode_versioned
from pathwatch.stream.shard.owner import Owner
from pathwatch.stream.shard.replica import Replica
from pathwatch.updates.messages import UpdateReader

EXACT = """
views.near = { kind = "tree", roots = ["v0", "alone"] }
views.table = { kind = "routes" }
views.from_one = { kind = "routes", sources = ["v0"] }
views.any = { kind = "index", pairs = [["v0", "é1"]] }
alerts.far = { view = "near", above = 3 }
"""
SPANNERS = """
views.thin = { kind = "spanner", method = "greedy", stretch = 2.5 }
views.rough = { kind = "routes", over = "thin" }
"""
SINGLE_PASS = """
views.thin = { kind = "spanner", stretch = 4, single_pass = true }
views.near = { kind = "tree", roots = ["v0"] }
"""
SETTINGS = {"undirected": EXACT + SPANNERS, "directed": EXACT + "directed = true", "single pass": SINGLE_PASS}
SETTINGS |= {
    f"{name} with a tolerance": re.sub(r'kind = "(tree|routes|index)"', r"\g<0>, tolerance = 0.4", SETTINGS[name])
    for name in ("undirected", "single pass")
}


def config_of(kind):
    return parse_graph("g", tomllib.loads(SETTINGS[kind]))


def empty(config, shard=0):
    return Replica("g", shard, "e", config.directed)


class RandomOwner:
    def __init__(self, config, restored, weights=(1, 1, 2, 0.1, 7.25), warm_views=None):
        self.weights = weights
        self.config, self.live, self.offset = config, Owner(config, restored), restored.stamp.offset
        self.first_records = decoded(self.live.start(restored, warm_views))

    def step(self, rng):
        """Apply a random batch, and return its public and private records."""
        self.offset += 1
        # Vertices come and go, so that their numbers are recycled.
        names = ["v0", "é1", 'q"2', *(f"n{self.offset // 4 + at}" for at in range(5))]
        message = [self._update(rng, names) for _ in range(rng.choice([1, 1, 4, 30]))]
        if not self.config.single_pass:
            message.append({"op": "delete_vertex", "vertex": f"n{self.offset // 4 - 1}"})
        batch = Batch(UpdateReader({"g": self.config}).read(json.dumps(message).encode())[1])
        return decoded(self.live.apply(batch, self.offset))

    def _update(self, rng, names):
        source, target = rng.sample(names, 2)
        ends, link = {"source": source, "target": target}, rng.choice(["a", "b", "c", "a long id, with ü and \\"])
        edge = ends | {"weight": rng.choice(self.weights)}
        root = {"op": rng.choice(["add_root", "remove_root", "remove_root"]), "vertex": source}
        if self.config.single_pass:
            return rng.choice([edge] * 9 + [root])
        pair = {"op": rng.choice(["add_pair", "remove_pair"]), **ends}
        gone = [{"op": "delete", **ends}, {"op": "delete", "link": link}]
        linked = edge | {"link": link} | rng.choice([{}, {"reverse_weight": rng.choice([*self.weights, None])}])
        return rng.choice([edge, edge, linked, root, *gone, *[pair] * ("any" in self.config.views)])

    def copy(self, topic):
        return list(encode_copy(topic, self.live.copy(), self.live.private_records(), position=0))


def decoded(output):
    return [decode_versioned(it.encode(), Record, "a record") for it in (*output.commit, *output.private)]


def messages(values):
    return [SimpleNamespace(key=b"g", value=value, offset=7) for value in values]


def contents(live):
    """All that a user could tell two copies apart by."""
    rows = {name: sorted(live.published_rows(name).snapshot(), key=str) for name in ("edges", *live.views)}
    listed = {name: sorted(view.listed_vertices()) for name, view in live.views.items()}
    return rows, listed, sorted(live.edges.link_rows()), sorted(live.alerts.firing("far"))
