"""Links with two directions in files: as one row with two weights, or as two rows with one id."""

import random

import pandas as pd
import pytest

from pathwatch import Graph
from pathwatch.errors import BadInputError
from tests.stream.updates import delete_link, set_link

HEADER = "link,source,target,weight"


@pytest.mark.filterwarnings("ignore:.*moves that link")
@pytest.mark.parametrize("count", [300, 60_000])  # pyarrow splits the larger
@pytest.mark.parametrize("directed", [False, True])
def test_rows_with_one_id_and_opposite_ends_are_halves(tmp_path, directed, count):
    rng, links, rows = random.Random(count), {}, [HEADER]
    for _ in range(count):
        link, ends, weight = f"{rng.choice('cé')}{rng.randrange(count // 8)}", tuple(rng.sample("abc", 2)), rng.random()
        rows.append(",".join([link, *ends, str(weight)]))
        was, there, back = links.get(link, (None, None, None))
        if was == ends[::-1]:
            links[link] = was, there, weight
        else:
            links[link] = ends, weight, back if directed or was == ends else None
    (tmp_path / "links.csv").write_text("\n".join(rows))
    expected = set()
    for link, (ends, there, back) in links.items():
        if directed:
            expected |= {(link, *ends, there)} | ({(f"{link}#reverse", *ends[::-1], back)} if back else set())
        else:
            expected.add((link, *sorted(ends), min(there, back or there)))
    assert set(Graph.from_file(tmp_path / "links.csv", directed=directed, link_column="link").links()) == expected


@pytest.mark.parametrize("directed", [False, True])
def test_halves_are_neither_repeats_nor_moves(read, directed):
    read(f"{HEADER}\nx,a,b,1\ny,b,c,1\nx,b,a,2\n", directed, link_column="link")
    (summary,) = read.notes
    assert summary.endswith("3 updates, 1 link with a row for each direction, 0 repeats")


@pytest.mark.parametrize(("column", "cell"), [("op", "set"), ("time", "5")])
def test_in_a_table_of_updates_the_link_moves(read, column, cell):
    options = {"time_column": "time"} if column == "time" else {}
    found = read(f"{HEADER},{column}\nx,a,b,1,{cell}\nx,b,a,2,{cell}\n", True, link_column="link", **options)
    assert found == [set_link("x", "a", "b", 1), set_link("x", "b", "a", 2)]
    assert "moves that link" in read.notes[-1]


def test_a_half_whose_id_is_too_long_is_a_bad_row(read):
    with pytest.raises(BadInputError, match=r"line 3: .*4088 bytes"):
        read(f"{HEADER}\n{'x' * 4090},a,b,1\n{'x' * 4090},b,a,2\n", True, link_column="link")


def test_a_column_named_as_the_field_needs_no_flag(read):
    found = read(f"{HEADER},reverse_weight\nx,a,b,,2\n", True, link_column="link")
    assert found == [delete_link("x"), set_link("x#reverse", "b", "a", 2)]


def test_json_lines_may_name_the_field_and_a_missing_one_closes_nothing(read):
    options = {"weight_column": "ms", "reverse_weight_column": "back"}
    lines = '{"source": "a", "target": "b", "ms": 1, "back": 2}\n{"source": "b", "target": "c", "ms": 3}\n'
    assert read(lines, True, **options) == [("a", "b", 1), ("b", "a", 2), ("b", "c", 3)]
    with pytest.raises(BadInputError, match="has no 'ms'"):
        read('{"source": "a", "target": "b", "back": 2}', True, **options)


@pytest.mark.parametrize("ends", [[1, 2], ["a", "b"]])
def test_a_dataframes_link_goes_as_one(ends):
    frame = pd.DataFrame({"id": [7, 7], "source": ends, "target": ends[::-1], "weight": [5, 50]})
    graph = Graph.from_table(frame, link="id", directed=True)
    assert graph.links() == [("7", *ends, 5), ("7#reverse", *ends[::-1], 50)]
    graph.remove_link(7)
    assert graph.edges() == []
