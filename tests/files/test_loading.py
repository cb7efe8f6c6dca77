"""Files and dataframes in Python."""

from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pathwatch import Graph, Index, LazyTree, Oracle, Routes, Spanner, Tree

CASES = Path(__file__).with_name("cases")
pytestmark = pytest.mark.filterwarnings("error")


def test_a_file_says_whether_the_graph_is_directed():
    graph = Graph.from_file(CASES / "pgrouting-minus-one.csv")
    assert (graph.directed, sorted(graph.edges())) == (True, [("1", "2", 4), ("2", "1", 4), ("2", "3", 7)])
    assert not Graph.from_file(CASES / "pgrouting-minus-one.csv", directed=False).directed
    assert not Graph.from_file(str(CASES / "pajek.net")).directed
    assert Graph.from_file(CASES / "net.tntp", weight_column="capacity").weight("1", "2") == 900


def test_advice_is_in_the_words_of_python():
    with pytest.warns(UserWarning, match="numeric_ids=True joins them") as said:
        Graph.from_file(CASES / "pandas-float-ids.csv")
    assert said[0].filename == __file__
    with pytest.warns(UserWarning, match='repeats="shortest"'):
        Graph.from_table({"from": ["a", "a"], "to": ["b", "b"], "cost": [1, 2]})
    with pytest.raises(ValueError, match="Give source_column and target_column"):
        Graph.from_file(CASES / "start-end-are-steps.csv")
    with pytest.raises(TypeError, match="did you mean 'repeats'"):
        Graph.from_file(CASES / "net.sif", repeat="last")
    with pytest.raises(FileNotFoundError):
        Graph.from_file(CASES / "none")


def test_only_the_advice_is_in_the_words_of_python(read):
    text = "from,to,weight\na,b,x --no-header\n"
    with pytest.raises(ValueError, match="--weight-column: there is no column 'km'"):
        read(text, weight_column="km")
    with pytest.raises(ValueError, match="weight_column: there is no column 'km'"):
        Graph.from_file(read.path, weight_column="km")
    with pytest.raises(ValueError, match="'x --no-header'"):
        Graph.from_file(read.path)
    with pytest.raises(ValueError, match="--weight-column"):
        read(text, weight_column="km")


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, dict])
@pytest.mark.parametrize("ends", [([1, 2], [2, 3]), (["1", "é"], ["é", " c"])])
def test_any_table_that_speaks_arrow(make, ends):
    graph = Graph.from_table(make({"km": [1.5, 2.0], "x": ends[0], "y": ends[1]}), "x", "y", "km", directed=True)
    assert graph.edges() == list(zip(*ends, [1.5, 2], strict=True))
    assert Graph.from_table(graph.to_arrow(), directed=True).edges() == graph.edges()


def test_dataframes_as_they_come():
    frame = pd.DataFrame(
        {"u": [1, 1, 2], "v": [2.0, 2.0, 3.0], "key": [0, 1, 0], "length": [5, 9, 1], "osmid": [1, [2, 3], {}]}
    )
    assert Graph.from_table(frame.set_index(["u", "v", "key"])).edges() == [(1, 2, 5), (2, 3, 1)]
    assert Graph.from_table(pd.DataFrame([("a", 1, 2.5), (1, "b", 3)])).edges() == [("1", "a", 2.5), ("1", "b", 3)]
    assert Graph.from_table(pd.DataFrame([(7, 1, 2, 5)]), 1, 2, 3).edges() == [(1, 2, 5)]
    assert Graph.from_table(pd.DataFrame([(1, 2, 7, 5)]), weight=3).edges() == [(1, 2, 5)]
    assert Graph.from_table(frame.groupby(["u", "v"])["length"].min()).edges() == [(1, 2, 5), (2, 3, 1)]
    with pytest.warns(UserWarning, match="may be a matrix"):
        Graph.from_table(pd.DataFrame([(0, 1, 2), (1, 0, 2), (2, 2, 0)]))
    categories = pl.DataFrame({"src": ["a"], "dst": ["b"]}, {"src": pl.Categorical, "dst": pl.String})
    assert Graph.from_table(categories).edges() == [("a", "b", 1)]
    with pytest.raises(ValueError, match="the table, row 2: 'weight' must be a number"):
        Graph.from_table(pd.DataFrame({"from": [1, 2], "to": [2, 3], "cost": [1, None]}))
    with pytest.raises(TypeError, match="not list"):
        Graph.from_table([(1, 2)])


@pytest.mark.parametrize(
    ("a", "b", "c", "kind"), [(1, 2, 3, "int64"), ("a", "b", "c", "string"), (1, (2, 2), "c", "string")]
)
def test_every_view_gives_its_rows_as_arrow(a, b, c, kind):
    graph = Graph()
    views = [Tree(graph, [a]), Routes(graph), Index(graph, pairs=[(a, c)]), Spanner(graph, 3)]
    assert [view.to_arrow().num_rows for view in views] == [len(view.rows()) for view in views]
    graph.apply([(b, a, 1), (b, c, 2)])
    for view in [*views, LazyTree(graph, a, 0.1), Oracle(graph, 0.5, pairs=[(a, c)])]:
        table, cell = (
            view.to_arrow(),
            (lambda it: it if it is None or type(it) is float or kind == "int64" else str(it)),
        )
        assert table.to_pylist() == [
            {name: cell(getattr(row, name if hasattr(row, name) else "new")) for name in table.column_names}
            for row in view.rows()
        ]
        assert table.num_rows > 0
        assert str(table.schema.types[0]) == kind
