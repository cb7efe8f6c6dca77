"""The pages of the manual that need servers run as they stand."""

import json

from pathwatch.local.process import free_port
from tests.pages import blocks, run_blocks


def test_the_tutorial(deployment):
    port, addresses = str(free_port()), deployment.addresses
    # The README's test runs `up` and `down`. Here the servers are there already, but not the topics that `up` makes.
    script = "".join(blocks("docs/tutorial.md", "sh")).replace("6066", port)
    script = script.replace("pathwatch up\n", "").replace("pathwatch down\n", "")
    script = script.replace("worker &\n", "worker &\nuntil pathwatch status > /dev/null 2>&1; do sleep 1; done\n")
    output = run_blocks(
        [script],
        deployment.folder,
        PATHWATCH_KAFKA_BOOTSTRAP=addresses.bootstrap,
        PATHWATCH_KAFKA_PREFIX=deployment.prefix,
        PATHWATCH_NEO4J_URI=addresses.uri,
    )
    assert set("".join(blocks("docs/tutorial.md", "text")).splitlines()) <= set(output.splitlines())
    answer = json.loads(blocks("docs/http.md", "json")[0])
    assert json.dumps(answer, separators=(",", ":")).partition('"epoch"')[0] in output
    assert "Dunn    60.0" in output


def test_the_cookbook(deployment):
    example = blocks("docs/configuration.md", "toml")[0]
    deployment.configure(example[example.index("[graphs") :])
    deployment.serve()
    links = [("Frankfurt", "Kassel", 2), ("Kassel", "Hannover", 1), ("Hannover", "Bremen", 1), ("Kassel", "Erfurt", 3)]
    deployment.send([*links, ("Bremen", "Frankfurt", 99), ("x", "y", 1)])
    deployment.settle()
    route = ["Bremen", "Hannover", "Kassel", "Frankfurt"]
    assert [deployment.cypher(query) for query in blocks("docs/cypher.md", "cypher")] == [
        [[4, route]],
        [["x"], ["y"]],
        [["Frankfurt", 5, 5]],
        [["Bremen"], ["Erfurt"], ["Hannover"]],
        [["Kassel", "Frankfurt", 4]],
        [[4, "Hannover"]],
        [[route]],
        [["Kassel", 2]],
        [["Bremen", "Frankfurt", 99]],
        [[0, 2, False]],
    ]
    assert deployment.cypher(*blocks("docs/neo4j.md", "cypher")) == [[2, False, 14]]
