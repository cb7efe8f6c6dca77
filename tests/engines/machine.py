"""A Hypothesis state machine that drives a graph and one view beside a NetworkX model. The graph may get a window."""

import msgspec
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from pathwatch import Graph
from pathwatch.engines.core.table import GraphTable
from pathwatch.engines.core.view import table_of
from pathwatch.engines.encoding.fold import Fold
from tests import oracle
from tests.time_oracle import Timeline

vertices = st.integers(0, 7)
vertex_lists = st.lists(vertices, min_size=1, max_size=4, unique=True)
# Zeros, ties, sums that round, a weight that vanishes in any sum, and one that swallows most digits.
weights = st.sampled_from([0, 0, 1, 1, 1, 2, 3, 0.1, 0.2, 0.3, 1e-20, 1e12])
updates = st.one_of(
    st.tuples(vertices, vertices, weights),
    st.tuples(vertices, vertices, weights | st.none()),
    st.tuples(vertices, vertices, st.none()) | st.tuples(vertices),
)
batches = st.lists(updates, max_size=25)
# From the clock: late ones, equal ones, and one that empties any window.
steps = st.sampled_from([-5, -3, -1, 0, 0, 1, 1, 2, 3, 20])
links = st.sampled_from([None, None, "a", "b", "c"])


def fold(rows, changes):
    return oracle.fold(rows, map(msgspec.structs.asdict, changes))


class ViewMachine(RuleBasedStateMachine):
    """Subclasses give `kind` and `check`, and call `start`."""

    def start(self, directed, first_batch, **options):
        self.options = options
        self.timeline = Timeline(directed)
        self.timeline.apply(first_batch)
        self.model = self.timeline.model
        self.graph = Graph(directed)
        self.edges = fold({}, self.graph.apply(first_batch))
        self.view = self.kind(self.graph, **options)
        self.rows = fold({}, self.view.rows())
        self.check(before={})

    def absorb(self, batch, changes):
        before = dict(self.rows)
        self.timeline.apply(batch)
        assert (self.graph.clock, self.graph.late_count) == (self.timeline.clock, self.timeline.late)
        assert fold(self.edges, changes[self.graph]) == oracle.edge_rows(self.model)
        assert fold(self.rows, changes[self.view]) == fold({}, self.view.rows())
        assert (self.graph.vertex_count, self.graph.edge_count) == (len(self.model), self.model.size())
        self.check(before)

    @rule(update=st.tuples(vertices, vertices, weights))
    def set_edge(self, update):
        self.absorb([update], self.graph.set_edge(*update))

    @rule(pick=st.integers(0, 63), weight=st.none() | weights)
    def change_an_edge_that_exists(self, pick, weight):
        if self.edges:
            ends = sorted(self.edges)[pick % len(self.edges)]
            changes = self.graph.remove_edge(*ends) if weight is None else self.graph.set_edge(*ends, weight)
            self.absorb([(*ends, weight)], changes)

    @rule(vertex=vertices)
    def remove_vertex(self, vertex):
        self.absorb([(vertex,)], self.graph.remove_vertex(vertex))

    @rule(batch=batches)
    def apply(self, batch):
        self.absorb(batch, self.graph.apply(batch))

    @rule(batch=batches)
    def what_if(self, batch):
        self.graph.what_if(batch)
        assert fold({}, self.view.rows()) == self.rows
        self.check(before=dict(self.rows))

    @precondition(lambda self: self.graph.window is None)
    @rule(window=st.sampled_from([1, 3, 5]))
    def add_a_window(self, window):
        GraphTable(self.graph).set_clock(window, None)
        self.timeline.set_window(window)

    @precondition(lambda self: self.graph.window)
    @rule(updates=st.lists(st.tuples(vertices, vertices, weights, links, steps), min_size=1, max_size=8))
    def set_at_times(self, updates):
        batch = [
            {"source": u, "target": v, "weight": weight, "time": (self.graph.clock or 0) + step}
            | ({"link": link} if link else {})
            for u, v, weight, link, step in updates
        ]
        self.absorb(batch, self.graph.apply(batch) if batch[1:] else self.graph.set_edge(**batch[0]))

    @precondition(lambda self: self.graph.window)
    @rule(step=steps)
    def advance(self, step):
        time = (self.graph.clock or 0) + step
        self.absorb([{"op": "tick", "time": time}], self.graph.advance(time))

    @rule(order=st.randoms(use_true_random=True))
    def restart(self, order):
        """Start afresh from the published rows, as a worker does."""
        published = Fold(table_of(self.view).shape, self.graph)
        published.apply(self.view.rows())
        links = [
            {"source": u, "target": v, "weight": weight, "time": time} | ({"link": key} if isinstance(key, str) else {})
            for key, ((u, v), weight, time) in self.timeline.links.items()
        ]
        order.shuffle(links)
        self.graph, self.timeline.late = Graph(self.graph.directed, window=self.graph.window), 0
        self.graph.apply([*links, {"op": "tick", "time": self.timeline.clock}])
        self.view = self.kind(self.graph, **self.options)
        changes = published.reconcile(table_of(self.view), True)
        assert not changes or self.restart_may_publish()
        assert fold(self.rows, changes) == fold({}, self.view.rows())
        self.check(before={})

    def restart_may_publish(self):
        return False
