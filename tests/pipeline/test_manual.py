"""The pages of the manual that need servers run as they stand."""

import json
import shlex

from tests.pages import blocks
from tests.pipeline.manual import assert_printed, follow, follow_without_neo4j


def test_the_readme_takes_a_newcomer_to_their_own_data(deployment):
    _make, offline, live = blocks("README.md", "sh")
    client = next(block for block in blocks("docs/python.md", "python") if "import Client" in block)
    (deployment.folder / "client.py").write_text(client)
    output = follow(deployment, offline + live.replace("kill $!", "python client.py\nkill $!"))
    for expected in ("c,5.0,b,a", "tree: b  2 -> 12  via c", " b      12.0", "d None 2.5"):
        assert expected in output


def test_dispatch_on_a_road_map(deployment):
    output = follow_without_neo4j(deployment, blocks("docs/dispatch.md", "sh"))
    assert_printed(blocks("docs/dispatch.md", "text"), output)
    assert output.count("late firing") == 1


def test_a_live_network(deployment):
    """The steps that need no servers are in tests/test_docs.py."""
    topology, _links, _groups, _routers, *live = blocks("docs/failures.md", "sh")
    output = follow_without_neo4j(deployment, [topology, *live])
    assert_printed(blocks("docs/failures.md", "text")[3:], output)


def test_from_transfers_to_an_alert(deployment):
    output = follow_without_neo4j(deployment, blocks("docs/transfers.md", "sh"))
    assert_printed(blocks("docs/transfers.md", "text"), output)
    assert "baker" not in output


def test_the_tutorial(deployment):
    output = follow(deployment, "".join(blocks("docs/tutorial.md", "sh")))
    assert_printed(blocks("docs/tutorial.md", "text"), output)
    answer = json.loads(blocks("docs/http.md", "json")[0])
    assert json.dumps(answer, separators=(",", ":")).partition('"epoch"')[0] in output


def test_from_your_neo4j_and_any_pair_from_cypher(deployment):
    queries = "".join(f"pathwatch query --json {shlex.quote(it)}\n" for it in blocks("docs/cypher.md", "cypher")[-3:])
    (deployment.folder / "a.csv").write_text("one,two\n")
    queries += f"pathwatch query --json \"LOAD CSV FROM 'file://{deployment.folder}/a.csv' AS row RETURN row\"\n"
    output = follow(deployment, "".join(blocks("docs/your-neo4j.md", "sh")).replace("kill $!", f"{queries}kill $!"))
    assert set("".join(blocks("docs/your-neo4j.md", "text")).splitlines()) <= set(output.splitlines())
    assert [list(json.loads(line).values()) for line in output.splitlines() if line.startswith("{")][2:] == [
        [21, ["Koblenz", "Bonn", "Siegburg"], 7],
        ["Bonn", "Koblenz", 12],
        ["Koblenz", "Bonn", 12],
        ["Köln", "Bonn", 27],
        ["Siegburg", "Bonn", 9],
        ["Koblenz", 2, 39, None],
        [["one", "two"]],
    ]
    assert "dropped roads" in output


def test_the_cookbook(deployment):
    example = blocks("docs/configuration.md", "toml")[0]
    deployment.configure(example[example.index("[graphs") :])
    deployment.serve()
    links = [("Frankfurt", "Kassel", 2), ("Kassel", "Hannover", 1), ("Hannover", "Bremen", 1), ("Kassel", "Erfurt", 3)]
    deployment.send([*links, ("Bremen", "Frankfurt", 99), ("x", "y", 1)])
    deployment.settle()
    route = ["Bremen", "Hannover", "Kassel", "Frankfurt"]
    assert [deployment.cypher(query) for query in blocks("docs/cypher.md", "cypher")[:-3]] == [
        [[4, route]],
        [["x"], ["y"]],
        [["Frankfurt", 5, 5]],
        [["Bremen"], ["Erfurt"], ["Hannover"]],
        [["Kassel", "Frankfurt", 4]],
        [[4, "Hannover"]],
        [["Hannover"]],
        [[route]],
        [["Kassel", 2]],
        [["Bremen", "Frankfurt", 99]],
        [[0, 2, False]],
    ]
    assert deployment.cypher(*blocks("docs/neo4j.md", "cypher")) == [[2, False, 14]]
    deployment.send([("Bremen", "Frankfurt", 4), ("Bremen", "Erfurt", 1)])
    deployment.settle()
    assert deployment.cypher(blocks("docs/cypher.md", "cypher")[6]) == [["Frankfurt"], ["Hannover"]]
