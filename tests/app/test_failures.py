"""`pathwatch failures` on files, beside NetworkX afresh for each failure."""

import json
import random
from pathlib import Path

import networkx as nx
import pytest

from tests.command import pathwatch, refusal

NETWORKS = Path(__file__).parent / "networks"
RULE = '[graphs.g]\nviews.all = { kind = "routes" }\nalerts.far = { view = "all", above = 9 }\n'


def all_pairs(model):
    return {(u, v): d for u, row in nx.all_pairs_dijkstra_path_length(model) for v, d in row.items() if u != v}


def harm(whole, edges=(), vertices=()):
    model = whole.copy()
    model.remove_edges_from(edges)
    model.remove_nodes_from(vertices)
    before, after = all_pairs(whole), all_pairs(model)
    growth = [after[pair] - before[pair] for pair in after if after[pair] > before[pair]]
    lost = before.keys() - after.keys()
    return {
        "cut_off": len(lost),
        "longer": len(growth),
        "worst": max(growth, default=0),
        "single_point": any(set(pair).isdisjoint(vertices) for pair in lost),
        "alerts": sum(before[pair] <= 9 < after.get(pair, 99) for pair in before),
    }


@pytest.fixture
def network(tmp_path):
    """A mesh with a tail, and some parallel links."""
    rng, model = random.Random(0), nx.MultiGraph()
    for number, (u, v) in enumerate([*nx.gnm_random_graph(9, 14, 1).edges, (0, 9), (9, 10), (9, 10), (0, 1), (0, 1)]):
        model.add_edge(f"r{u}", f"r{v}", f"f{number}", weight=rng.randint(1, 6))
    rows = (f"{link},{u},{v},{weight}\n" for u, v, link, weight in model.edges(keys=True, data="weight"))
    (tmp_path / "net.csv").write_text("link,source,target,weight\n" + "".join(rows))
    (tmp_path / "pathwatch.toml").write_text(RULE)
    return model


def ranking(folder, *flags):
    found = list(map(json.loads, pathwatch("failures", "net.csv", "--json", *flags, cwd=folder).stdout.splitlines()))
    order = [(it["single_point"], it["cut_off"], it["longer"], it["worst"]) for it in found]
    assert order == sorted(order, reverse=True)
    return found


def test_each_link_edge_and_vertex(network, tmp_path):
    links = ranking(tmp_path, "--link-column", "link")
    assert len(links) == network.size()
    for it in links:
        assert harm(network, [(it["source"], it["target"], it["link"])]).items() <= it.items()
    assert sum(it["single_point"] for it in links) == len(list(nx.bridges(network))) > 0

    edges = ranking(tmp_path, "--link-column", "link", "--edges")
    assert len(edges) == nx.Graph(network).size()
    for it in edges:
        ends = it["source"], it["target"]
        assert harm(network, [ends] * network.number_of_edges(*ends)).items() <= it.items()

    vertices = ranking(tmp_path, "--link-column", "link", "--vertices")
    assert {it["vertex"] for it in vertices if it["single_point"]} == set(nx.articulation_points(nx.Graph(network)))
    for it in vertices:
        assert harm(network, vertices=[it["vertex"]]).items() <= it.items()


@pytest.mark.usefixtures("network")
def test_a_rule_that_waits_counts_as_one_that_does_not(tmp_path):
    at_once = ranking(tmp_path, "--link-column", "link")
    (tmp_path / "pathwatch.toml").write_text(RULE.replace("above = 9", 'above = 9, for = "60s"'))
    assert ranking(tmp_path, "--link-column", "link") == at_once


def test_links_that_fail_together(network, tmp_path):
    (tmp_path / "ducts.csv").write_text("group,link\nbridge,f15\nbridge,f16\nroad,f0\nroad,f15\n")
    found = ranking(tmp_path, "--link-column", "link", "--groups", "ducts.csv")
    groups = {it["group"]: it for it in found if "group" in it}
    assert (len(found), groups["bridge"]["single_point"]) == (network.size() - 1, True)
    for it in groups.values():
        assert harm(network, [(m["source"], m["target"], m["link"]) for m in it["members"]]).items() <= it.items()


@pytest.mark.usefixtures("network")
@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--groups", "ducts.csv"], "ducts.csv, line 2: the graph has no link 'nope'"),
        (["--vertices", "--edges"], "either --vertices or --edges"),
        (["--one-way"], "needs a directed graph"),
        (["--spanner", "3"], "no view to count"),
        (["--root", "nobody"], "nothing to rank"),
        (["--plot", "harm.bmp"], "must end in"),
    ],
)
def test_mistakes(tmp_path, flags, said):
    (tmp_path / "ducts.csv").write_text("group,link\nbridge,nope\n")
    done = pathwatch("failures", "net.csv", "--link-column", "link", *flags, cwd=tmp_path, status=2)
    assert said in done.stderr.splitlines()[-1]


def directed_ranking(file, *flags):
    done = pathwatch("failures", file, "--routes", "--directed", "--json", *flags, cwd=NETWORKS)
    return list(map(json.loads, done.stdout.splitlines())), done.stderr


def test_a_duct_takes_both_directions_of_its_links():
    found, _ = directed_ranking("ring-asymmetric.csv", "--link-column", "link", "--groups", "ring-ducts.csv")
    assert [(it.get("group") or it["link"], it["cut_off"]) for it in found] == [("bridge", 4), ("f1", 0)]
    assert [it["link"] for it in found[0]["members"]] == ["f2", "f3"]


def test_the_two_rows_of_a_circuit_fail_as_one():
    found, said = directed_ranking("circuits.csv", "--link-column", "circuit")
    assert sorted(it["link"] for it in found) == ["c1", "c2", "c3", "c4", "c5"]
    assert [(it["link"], it["cut_off"]) for it in found if it["single_point"]] == [("c5", 6)]
    assert "moves" not in said


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("edges", [False, True])
def test_directions_fail_together_unless_one_way(tmp_path, edges, one_way):
    rng, model, lines = random.Random(1), nx.MultiDiGraph(), []
    for number in range(24):
        u, v = rng.sample("abcdef", 2)
        there, back = rng.choice([(1, 4), (2, 2), (5, None), (None, 3)])
        link = {"link": f"f{number}"} if number % 3 else {}
        ways = [(u, v, link.get("link", ""), there), (v, u, f"f{number}#reverse" if link else "", back)]
        for source, target, key, weight in (way for way in ways if way[3]):
            model.add_edge(source, target, key, weight=weight)
            lines.append({"source": source, "target": target, "weight": weight} | ({"link": key} if key else {}))
    (tmp_path / "net.jsonl").write_text("\n".join(map(json.dumps, lines)))

    def unit(u, v, key):
        if key and not edges:
            return key if one_way else key.removesuffix("#reverse")
        return (u, v) if one_way else frozenset((u, v))

    found, _ = directed_ranking(tmp_path / "net.jsonl", *["--edges"] * edges, *["--one-way"] * one_way)
    named = [unit(it["source"], it["target"], it.get("link")) for it in found]
    assert (len(named), set(named)) == (len(set(named)), {unit(*arc) for arc in model.edges})
    for name, it in zip(named, found, strict=True):
        assert (harm(model, [arc for arc in model.edges if unit(*arc) == name]) | {"alerts": 0}).items() <= it.items()


@pytest.mark.parametrize(
    ("members", "flags", "cut_off", "count"),
    [
        ("link\ng,f2#reverse\ng,f3", [], 2, 3),
        ("link\ng,f2\ng,f3", ["--one-way"], 4, 3),
        ("source,target\ng,town,west\ng,town,hub", [], 4, 2),
        ("source,target\ng,town,west\ng,town,hub", ["--one-way"], 2, 5),
    ],
)
def test_which_directions_a_group_takes(tmp_path, members, flags, cut_off, count):
    (groups := tmp_path / "groups.csv").write_text(f"group,{members}\n")
    found, _ = directed_ranking("ring-asymmetric.csv", "--link-column", "link", "--groups", groups, *flags)
    assert (found[0]["group"], found[0]["cut_off"], len(found)) == ("g", cut_off, count)


def test_names_stay_text_in_the_table_and_the_plot(tmp_path):
    (tmp_path / "net.jsonl").write_text(json.dumps({"source": "[red]a\x1b[2J", "target": "$\\bad{$"}))
    table = pathwatch("failures", "net.jsonl", "--routes", "--plot", "harm.svg", cwd=tmp_path).stdout
    assert "[red]a\\x1b[2J" in table
    assert "$\\bad{$" in (tmp_path / "harm.svg").read_text()


def test_with_no_file_it_needs_a_configuration(tmp_path):
    assert "give a file" in refusal("failures", cwd=tmp_path)


def test_a_plot_says_why_matplotlib_fails_to_load(tmp_path):
    (tmp_path / "matplotlib.py").write_text("raise ImportError('libfreetype.so.6: cannot open')")
    said = refusal("failures", "--plot", "harm.png", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}, status=1)
    assert "libfreetype.so.6" in said
