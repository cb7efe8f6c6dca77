"""A view with a tolerance publishes fewer rows, and alerts go by the exact ones."""

import json
import random
import tomllib

import networkx as nx
import pytest

from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.updates.messages import UpdateReader
from tests import oracle
from tests.pipeline import checker
from tests.stream.shard.shards import RandomOwner, decoded, empty

VIEWS = """
views.near = {{ kind = "tree", roots = ["0"], tolerance = {0} }}
views.table = {{ kind = "routes", targets = ["0", "17"], tolerance = {0} }}
views.trips = {{ kind = "index", pairs = [["1", "30"], ["35", "2"]], tolerance = {0} }}
alerts.far = {{ view = "near", above = 60 }}
alerts.jump = {{ view = "trips", changed_by = 0.5 }}
"""


class Run:
    def __init__(self, tolerance, shard=0):
        self.fold, self.log, self.alerts = checker.Shard("g", shard, 0, False), [], []
        self.restart(tolerance)

    def restart(self, tolerance):
        config = parse_graph("g", tomllib.loads(VIEWS.format(tolerance)))
        restored = empty(config, self.fold.number)
        for record in self.log:
            restored.absorb(record)
        restored.stamp = self.owner.live.stamp if self.log else restored.stamp
        self.owner = RandomOwner(config, restored)
        return self._take(self.owner.first_records)

    def apply(self, updates):
        batch = UpdateReader({"g": self.owner.config}).read(json.dumps(updates).encode())[1]
        output = self.owner.live.apply(batch, len(self.log))
        self.alerts += map(json.loads, output.alerts)
        self.fold.apply(updates, None, (None, None))
        return self._take(decoded(output))

    def _take(self, records):
        """Returns how many rows of the views changed."""
        self.log += records
        self.fold.fold(values := [json.loads(record.encode()) for record in records])
        if not self.fold.number:
            self.fold.check_rows(1)
        return sum(len(value["changes"]) for value in values if value["kind"] in ("tree", "routes"))


def traffic(rng, count):
    """A grid, and then small changes of weight with a few closures."""
    edges = [(str(u), str(v)) for u, v in nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)).edges]
    weights = {edge: rng.uniform(5, 15) for edge in edges}
    yield [{"source": u, "target": v, "weight": weight} for (u, v), weight in weights.items()]
    for u, v in rng.choices(edges, k=count):
        weights[u, v] *= rng.uniform(0.9, 1.1)
        yield [{"source": u, "target": v} | ({"op": "delete"} if rng.random() < 0.03 else {"weight": weights[u, v]})]


@pytest.mark.parametrize("shard", [0, 1])
def test_fewer_rows_and_the_same_commits_and_alerts(shard):
    exact, quiet = Run(0, shard), Run(0.05, shard)
    messages = list(traffic(random.Random(shard), 200))
    exact_rows, quiet_rows = (sum([run.apply(message) for message in messages][1:]) for run in (exact, quiet))
    assert 0 < quiet_rows < exact_rows / 2
    assert quiet.alerts == exact.alerts != []
    assert quiet.owner.live.stamp.commit == exact.owner.live.stamp.commit


def test_a_restart_publishes_only_what_a_lower_tolerance_asks_for():
    run = Run(0.05)
    for message in traffic(random.Random(2), 100):
        run.apply(message)
    assert (run.restart(0.05), run.restart(0.2)) == (0, 0)
    assert run.restart(0.01) > 0
    assert run.restart(0) > 0
    oracle.check_tree(run.fold.model, run.fold.rows["near"], ["0"])


@pytest.mark.parametrize(
    ("view", "error"),
    [
        *((f'kind = "routes", tolerance = {value}', "such as 0.01") for value in (1, -0.1, "nan", "true", '"1%"')),
        ('kind = "spanner", tolerance = 0.1', "only for a tree, routes or an index"),
    ],
)
def test_a_bad_tolerance(view, error):
    with pytest.raises(BadInputError, match=f"views.v.tolerance: .*{error}"):
        parse_graph("g", tomllib.loads(f"views.v = {{ {view} }}"))
