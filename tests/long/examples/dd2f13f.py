"""The examples of the release that added checkpoints, times, pairs and following."""

import json
import shlex

from tests.long.examples import d62fc22 as earlier
from tests.pages import blocks, run_blocks
from tests.pipeline.manual import assert_printed, follow, follow_without_neo4j

# Diagrams, commands for a clone of the repository or for the user's own files, and parts of configurations.
NOT_RUN = earlier.NOT_RUN | {"docs/command-line.md", "docs/installing.md", "docs/page.md", "docs/views.md"}
RUN_WITH_OTHERS = earlier.RUN_WITH_OTHERS


def python_page(page, deployment):
    *library, client = blocks(page, "python")
    assert earlier.python("".join(library), deployment) == ""  # it has its own assertions
    deployment.configure('[graphs.g]\nviews.tree = { kind = "tree", roots = ["a"] }', store=False)
    deployment.serve()
    assert sorted(earlier.python(client, deployment).splitlines()) == ["2 a None 0.0", "2 d None 2.5"]


def tutorial(page, deployment):
    output = follow(deployment, "".join(blocks(page, "sh")))
    answer = json.dumps(json.loads(blocks(page.with_name("http.md"), "json")[0]), separators=(",", ":"))
    assert_printed(blocks(page, "text"), output)
    assert answer.partition('"epoch"')[0] in output


def guide(page, deployment):
    assert_printed(blocks(page, "text"), follow_without_neo4j(deployment, blocks(page, "sh")))


def configuration(page, deployment):
    """The first example of the page, with no servers."""
    deployment.config.write_text(blocks(page, "toml")[0])
    printed = deployment.run("run", "-", input="source,target,weight\nFrankfurt,Kassel,2\n").stdout
    first = next(record for record in map(json.loads, printed.splitlines()) if record["view"] == "edges")
    assert first["changes"] == [{"source": "Frankfurt", "target": "Kassel", "old": None, "new": 2}]


def times(page, deployment):
    deployment.config.write_text(blocks(page, "toml")[0])
    updates = [{"source": "a", "target": "b", "time": 0}, {"op": "tick", "time": 30 * 86_400}]
    arguments = "run", "-", "--graph", "payments", "--view", "edges", "--final"
    for count, rows in [(1, ["a,b,1.0"]), (2, [])]:
        assert deployment.run(*arguments, input=json.dumps(updates[:count])).stdout.split()[1:] == rows


def messages(page, deployment):
    example = blocks(page.with_name("configuration.md"), "toml")[0]
    deployment.configure(example[example.index("[graphs") :] + 'window = "1d"', store=False)
    deployment.serve()
    with deployment.client() as client:
        for update in blocks(page, "json")[0].splitlines():
            deployment.produce(update.encode()).get()
            client.wait()
    changes = deployment.values("changes")
    assert [row["new"] for it in changes if it["view"] == "edges" for row in it["changes"]] == [
        2.5,
        None,
        4,
        None,
        1,
        1,
    ]
    assert (deployment.values("rejected"), changes[-1].keys() >= json.loads(blocks(page, "json")[1]).keys()) == (
        [],
        True,
    )


def your_neo4j(page, deployment):
    """With the queries of the cookbook that continue it."""
    queries = blocks(page.with_name("cypher.md"), "cypher")[-3:]
    asked = "".join(f"pathwatch query --json {shlex.quote(it)}\n" for it in queries)
    output = follow(deployment, "".join(blocks(page, "sh")).replace("kill $!", f"{asked}kill $!"))
    assert_printed([*blocks(page, "text"), '["Koblenz","Bonn","Siegburg"]', "dropped roads"], output)


def cookbook(page, deployment):
    queries = blocks(page, "cypher")[:-3]
    assert earlier.run_cookbook(page, deployment, queries[:6] + queries[7:]) == earlier.COOKBOOK_ANSWERS
    assert deployment.cypher(queries[6]) == [["Hannover"]]


def files(page, deployment):
    assert_printed(blocks(page, "text")[:1], run_blocks(blocks(page, "sh"), deployment.folder))


PAGES = earlier.PAGES | {
    "docs/configuration.md": configuration,
    "docs/cypher.md": cookbook,
    "docs/dispatch.md": guide,
    "docs/failures.md": guide,
    "docs/files.md": files,
    "docs/messages.md": messages,
    "docs/python.md": python_page,
    "docs/time.md": times,
    "docs/transfers.md": guide,
    "docs/tutorial.md": tutorial,
    "docs/your-neo4j.md": your_neo4j,
}
