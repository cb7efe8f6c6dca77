"""The examples of the first release."""

import json
import re

from tests.pages import blocks, run_blocks
from tests.pipeline.manual import follow, run_page

# A diagram, and commands for a clone of the repository.
NOT_RUN = {"docs/architecture.md", "docs/benchmarks.md", "docs/development.md", "docs/operations.md"}
RUN_WITH_OTHERS = {"docs/http.md", "docs/neo4j.md"}  # with the tutorial and the cookbook


def python(script, deployment):
    (deployment.folder / "example.py").write_text(script)
    return run_blocks(["python example.py"], deployment.folder)


def serve_the_example_configuration(page, deployment):
    example = blocks(page.with_name("configuration.md"), "toml")[0]
    deployment.configure(example[example.index("[graphs") :])
    deployment.serve()


def readme(page, deployment):
    _make, offline, live = blocks(page, "sh")
    output = follow(deployment, offline + live)
    for expected in ("c,5.0,b,a", "tree: b  2 -> 12  via c", " b      12.0"):
        assert expected in output
    assert "b 2.0 -> 12.0 via c" in python(*blocks(page, "python"), deployment)


def python_page(page, deployment):
    library, client = blocks(page, "python")
    assert python(library, deployment) == ""  # it has its own assertions
    deployment.configure('[graphs.g]\nviews.tree = { kind = "tree", roots = ["a"] }', store=False)
    deployment.serve()
    assert sorted(python(client, deployment).splitlines()) == ["2 a None 0.0", "2 d None 2.5"]


def tutorial(page, deployment):
    output = follow(deployment, "".join(blocks(page, "sh")))
    output = re.sub(r"^\d{4}-\S+Z ", "", output, flags=re.MULTILINE)  # `watch` starts its lines for people with a time
    for text in blocks(page, "text"):
        assert text in output
    assert "Dunn    60.0" in output
    (documented,) = map(json.loads, blocks(page.with_name("http.md"), "json"))
    answer = json.loads(re.search(r'\{"distance".*?}', output)[0])
    assert (documented | {"epoch": answer["epoch"]}).items() <= answer.items()


def files(page, deployment):
    output = run_blocks(blocks(page, "sh"), deployment.folder)
    for expected in (*blocks(page, "text"), "Bonn,27.5,Köln,Köln", "3,2.0,2,1", "line 2: skipped"):
        assert expected in output


def protocols(page, deployment):
    assert "b - c: down" in run_blocks(blocks(page, "sh"), deployment.folder)
    assert (deployment.folder / "costs.png").read_bytes().startswith(b"\x89PNG")


def alerts(page, deployment):
    def fired(configuration, lines):
        deployment.config.write_text(configuration)
        return list(map(json.loads, deployment.run("run", "-", "--alerts", input=lines).stdout.splitlines()))

    rules, fraud = blocks(page, "toml")
    roads = "source,target,weight\nFrankfurt,Kiel,600\nFrankfurt,Passau,400\nFrankfurt,Kiel,950\n"
    assert sorted(alert["alert"] for alert in fired(rules, roads)) == ["detour", "far"]
    chain = json.dumps([{"source": f"account-{n}", "target": f"account-{n + 1}"} for n in range(17, 25)])
    assert sorted(alert["path"] for alert in fired(fraud, "\n".join([chain, *blocks(page, "json")]))) == [
        [f"account-{17 + n}" for n in range(hops + 1)] for hops in range(4)
    ]


def messages(page, deployment):
    updates, change, alert, rejection = blocks(page, "json")
    change, alert, rejection = map(json.loads, (change, alert, rejection))
    serve_the_example_configuration(page, deployment)
    with deployment.client() as client:
        for update in updates.splitlines():
            deployment.produce(update.encode()).get()
            client.wait()
    edges = [row for record in deployment.values("changes") if record["view"] == "edges" for row in record["changes"]]
    assert [row["new"] for row in edges] == [2.5, None, 4, None, 1, 1]
    assert deployment.values("rejected") == []

    deployment.send([("Frankfurt", "Hannover", 0)])
    for distance in (330.1, 402.7, 870.5, 940.1):
        deployment.send([("Hannover", "Bremen", distance)])
    deployment.produce(rejection["value"].encode())
    deployment.settle()
    of_this_run = {"epoch", "commit", "offset", "last", "topic"}
    for topic, documented in [("changes", change), ("alerts", alert), ("rejected", rejection)]:
        fixed = {key: documented[key] for key in documented.keys() - of_this_run}
        (record,) = [record for record in deployment.values(topic) if fixed.items() <= record.items()]
        assert {key: type(record[key]) for key in documented} == {key: type(it) for key, it in documented.items()}


ROUTE = ["Bremen", "Hannover", "Kassel", "Frankfurt"]
COOKBOOK_ANSWERS = [
    [[4, ROUTE]],
    [["x"], ["y"]],
    [["Frankfurt", 5, 5]],
    [["Bremen"], ["Erfurt"], ["Hannover"]],
    [["Kassel", "Frankfurt", 4]],
    [[4, "Hannover"]],
    [[ROUTE]],
    [["Kassel", 2]],
    [["Bremen", "Frankfurt", 99]],
    [[0, 2, False]],
]


def run_cookbook(page, deployment, queries):
    serve_the_example_configuration(page, deployment)
    links = [("Frankfurt", "Kassel", 2), ("Kassel", "Hannover", 1), ("Hannover", "Bremen", 1), ("Kassel", "Erfurt", 3)]
    deployment.send([*links, ("Bremen", "Frankfurt", 99), ("x", "y", 1)])
    deployment.settle()
    assert deployment.cypher(*blocks(page.with_name("neo4j.md"), "cypher")) == [[2, False, 14]]
    return [deployment.cypher(query) for query in queries]


def cookbook(page, deployment):
    assert run_cookbook(page, deployment, blocks(page, "cypher")) == COOKBOOK_ANSWERS


def configuration(page, deployment):
    """Whole, and with no servers, as its addresses are not the deployment's."""
    deployment.config.write_text(*blocks(page, "toml"))
    printed = deployment.run("run", "-", input="source,target,weight\nFrankfurt,Kassel,2\n").stdout
    views = {record["view"] for record in map(json.loads, printed.splitlines()) if record["commit"] == 2}
    assert views == {"edges", "noc", "routes", "skeleton"}


def your_neo4j(page, deployment):
    lines = run_page(deployment, page).splitlines()
    said = [line.replace(" ", "") for line in lines if line.startswith(("sent", '{"shops"', "dropped"))]
    assert said == ["sent2updates", '{"shops":4}', "sent1update", '{"shops":6}', "droppedroads"]


def your_topics(page, deployment):
    assert "depot: t  unreachable -> 4  via s" in run_page(deployment, page)
    deployment.admin.delete_topics(["shop.public.roads"])  # the next release's page creates it again


PAGES = {
    "README.md": readme,
    "docs/alerts.md": alerts,
    "docs/configuration.md": configuration,
    "docs/cypher.md": cookbook,
    "docs/files.md": files,
    "docs/messages.md": messages,
    "docs/protocols.md": protocols,
    "docs/python.md": python_page,
    "docs/tutorial.md": tutorial,
    "docs/your-neo4j.md": your_neo4j,
    "docs/your-topics.md": your_topics,
}
