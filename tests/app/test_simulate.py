import json

import pytest

from tests.command import pathwatch, refusal

FILES = "links.csv", "updates.jsonl"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("source,target,weight\na,b,1\nb,c,0.25\nc,d,2\nd,a,7\n")
    (tmp_path / "updates.jsonl").write_text(
        '{"op": "delete", "source": "b", "target": "c"}\n{"source": "e", "target": "c", "weight": 0}\n'
    )


@pytest.mark.parametrize(
    ("simulated", "run"),
    [("routes --delays", "--routes"), ("spanner", "--spanner 3"), ("tree --root a", "--config tree.toml")],
)
def test_the_final_rows_are_as_run_prints_them(simulated, run, tmp_path):
    (tmp_path / "tree.toml").write_text('graphs.g.views.t = { kind = "tree", roots = ["a"], hops = true }')
    found = pathwatch("simulate", *simulated.split(), *FILES, "--final").stdout.splitlines()
    assert sorted(found) == sorted(pathwatch("run", *run.split(), *FILES, "--final").stdout.splitlines())


def test_the_table_the_json_and_the_plot_agree(tmp_path):
    report = json.loads(pathwatch("simulate", "routes", *FILES, "--json").stdout)
    cut, joined = report["updates"]
    assert cut["links"] == [{"source": "b", "target": "c", "old": 0.25, "new": None}]
    assert 0 < cut["messages"] <= cut["bound"]
    assert 0 < joined["messages"] < joined["afresh_messages"]
    table = pathwatch("simulate", "routes", *FILES, "--plot", "costs.svg").stdout.splitlines()
    assert table[2].split()[:5] == ["b", "-", "c:", "down", str(cut["messages"])]
    assert table[-1].split()[:2] == ["total", str(cut["messages"] + joined["messages"])]
    assert "the paper's bound" in (tmp_path / "costs.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tree", "the tree needs --root"),
        ("tree --root a --delays", "--delays is for routes and spanner, not for tree"),
        ("spanner --stretch 0.5", "--stretch: must be a finite number of at least 1"),
        ("routes --plot costs.txt", "--plot: the name must end in"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message):
    assert message in refusal("simulate", *arguments.split(), *FILES)


def test_a_network_that_is_too_large_is_refused_where_it_passes_the_limit(tmp_path):
    (tmp_path / "links.csv").write_text("source,target\n" + "".join(f"{v},{v + 1}\n" for v in range(3000)))
    assert "links.csv, line 2001: routes can be simulated on 2,000" in refusal("simulate", "routes", *FILES)
