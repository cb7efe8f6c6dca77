import msgspec
from hypothesis import given
from hypothesis import strategies as st

from pathwatch import Graph, Routes, Tree
from pathwatch.engines.core.table import GraphTable
from pathwatch.engines.core.view import table_of
from pathwatch.stream.records.commits import MAX_CHANGES_BYTES, change_records

names = st.sampled_from(["a", "b", "10", "9", 'say "hi"', "back\\slash", "tab\t", "\x7f", "Köln", "🛰"]) | st.text()
weights = st.sampled_from([0, 1, 10, 1e15 - 1, 1e15, 1e16, 1e300, 0.1, 1e-7]) | st.floats(0, 1e30)
batches = st.lists(st.tuples(names, names, weights | st.none()), max_size=12)


@given(st.booleans(), st.lists(batches, max_size=3))
def test_rows_are_written_as_msgspec_would(directed, stream):
    graph = Graph(directed)
    tables = [GraphTable(graph), table_of(Tree(graph, ["a", "Köln"])), table_of(Routes(graph))]
    for changes in map(graph.apply, stream):
        for table in tables:
            written = [bytes(record.changes) for record in change_records("v", table.changes_in(changes))]
            assert written == ([msgspec.json.encode(changes[table.view])] if changes[table.view] else [])


def test_long_names_are_spread_over_records():
    graph = Graph()
    changes = graph.apply((f"{number}" + "\n" * 4000, "hub") for number in range(200))
    records = list(change_records("edges", GraphTable(graph).changes_in(changes)))
    assert [row for record in records for row in record.rows()] == changes[graph]
    assert max(len(record.changes) for record in records) < MAX_CHANGES_BYTES + 9000
