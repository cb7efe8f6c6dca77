"""A program that was written against a release works with the checkout."""

import importlib
import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests import oracle
from tests.command import CHECKOUT, pathwatch
from tests.long.releases import RELEASES
from tests.pages import run_blocks
from tests.web import fetch

GRAPH = """
[graphs.g]
views.near = { kind = "tree", roots = ["a"] }
views.table = { kind = "routes" }
alerts.far = { view = "near", above = 2 }
"""
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
LISTED_BREAKS = {"--adjacency-list is gone"}  # in CHANGELOG.md
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def examples(release):
    return importlib.import_module(f"tests.long.examples.{release}")


def run_program(name, installation, folder):
    program = Path(__file__).with_name("programs") / name
    done = subprocess.run([installation.python, "-P", program], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def json_lines(text):
    return list(map(json.loads, text.splitlines()))


def known_part(new, old):
    """`new` without the fields that `old` lacks, as programs must skip those."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: known_part(new[key], old[key]) for key in old.keys() & new.keys()}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(known_part, new, old))
    return new


@pytest.fixture(scope="module")
def surfaces(release, tmp_path_factory):
    """The release's and the checkout's."""
    folder = tmp_path_factory.mktemp("surface")
    return [json.loads(run_program("surface.py", it, folder)) for it in (release.installation, CHECKOUT)]


def test_each_installation_imports_its_own_code(release, surfaces, tmp_path):
    assert [release.owners(surface["files"]) for surface in surfaces] == [{"release"}, {"checkout"}]
    # The examples find both commands on the path.
    script = 'python -c "import pathwatch; print(pathwatch.__file__)"; command -v pathwatch'
    module, command = run_blocks([script], tmp_path).splitlines()
    assert (release.owners([module]), Path(command).parent) == ({"checkout"}, CHECKOUT.python.parent)


def test_every_exported_name_still_takes_the_same_calls(surfaces):
    old, new = (surface["names"] for surface in surfaces)
    assert {"Client.send", "Commit.number", "Graph.set_edge", "Tree"} <= old.keys()
    assert sorted(old.keys() - new.keys()) == []
    assert [f"{name}: {it}" for name in old if old[name] is not None for it in broken_calls(old[name], new[name])] == []


def broken_calls(old, new):
    if new is None:
        yield "its signature cannot be read any more"
        return
    by_keyword = {it["name"]: it for it in new if it["kind"] in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")}
    by_position = dict(enumerate(it for it in new if it["kind"] in POSITIONAL))
    matched = []
    for position, was in enumerate(old):
        if was["kind"] in VARIADIC:
            if all(it["kind"] != was["kind"] for it in new):
                yield f"*{was['name']} is gone"
            continue
        now = by_position.get(position) if was["kind"] in POSITIONAL else by_keyword.get(was["name"])
        matched.append(now)
        if now is None or (was["kind"] != "POSITIONAL_ONLY" and now is not by_keyword.get(was["name"])):
            yield f"{was['name']} is gone or has moved"
        elif was["default"] not in (None, now["default"]):
            yield f"the default of {was['name']} was {was['default']} and is {now['default']}"
    for now in new:
        if now not in matched and now["default"] is None and now["kind"] not in VARIADIC:
            yield f"{now['name']} is new and required"


def test_every_command_still_takes_the_same_flags(surfaces):
    old, new = (surface["commands"] for surface in surfaces)
    assert "--wait" in flags(old["pathwatch send"])
    assert sorted(old.keys() - new.keys()) == []
    broken = [(name, it) for name in old for it in broken_flags(flags(old[name]), flags(new[name]))]
    assert [(name, it) for name, it in broken if it not in LISTED_BREAKS] == []


def flags(parameters):
    """By each spelling, and arguments by their position."""
    arguments = [it for it in parameters if it["param_type_name"] == "argument"]
    options = [it for it in parameters if it not in arguments and not it["hidden"]]
    by_spelling = {spelling: it for it in options for spelling in it["opts"] + it["secondary_opts"]}
    return by_spelling | {f"argument {number}": it for number, it in enumerate(arguments, 1)}


def broken_flags(old, new):
    yield from (f"{name} is gone" for name in old.keys() - new.keys())
    for name, now in new.items():
        if now["required"] and not old.get(name, {}).get("required"):
            yield f"{name} is now required"
        if was := old.get(name):
            for key in ("default", "is_flag", "multiple", "nargs"):
                if was.get(key) != now.get(key):
                    yield f"the {key} of {name} was {was.get(key)} and is {now.get(key)}"
            if not takes_as_much(was["type"], now["type"]):
                yield f"{name} took {was['type']} and takes {now['type']}"


def takes_as_much(old, new):
    if "choices" in old and "choices" in new:
        return set(old["choices"]) <= set(new["choices"])
    return new == old or new["param_type"] == "String"


def test_the_library_gives_the_same_answers(release, tmp_path):
    expected = run_program("library.py", release.installation, tmp_path)
    assert expected.endswith("\n500\n")
    assert run_program("library.py", CHECKOUT, tmp_path) == expected


def test_the_configuration_that_the_release_wrote_gives_the_same_rows(release, tmp_path):
    pathwatch("init", cwd=tmp_path, installation=release.installation)
    old, new = (
        json_lines(pathwatch("run", "-", input="a,b,2\nb,c,3\n", cwd=tmp_path, installation=it).stdout)
        for it in (release.installation, CHECKOUT)
    )
    assert old[-1]["commit"] == 3
    assert known_part(new, old) == old


def test_no_page_with_an_example_is_forgotten(release):
    pages = [release.source / "README.md", *release.source.glob("docs/**/*.md")]
    with_code = {page.relative_to(release.source).as_posix() for page in pages if "```" in page.read_text()}
    known = examples(release)
    assert with_code == known.PAGES.keys() | known.RUN_WITH_OTHERS | known.NOT_RUN


@pytest.mark.parametrize(
    ("release", "page"),
    [(release, page) for release in RELEASES for page in examples(release).PAGES],
    indirect=["release"],
    ids=str,
)
def test_the_releases_examples(release, page, deployment):
    examples(release).PAGES[page](release.source / page, deployment)


def test_the_releases_senders_and_consumers_work_with_the_checkouts_worker(release, deployment):
    """What reads the private records says to upgrade, as CHANGELOG.md does."""

    def old(*arguments, **options):
        return deployment.run(*arguments, installation=release.installation, **options)

    deployment.configure(GRAPH)
    deployment.serve()
    deployment.produce(b"junk").get()
    old("send", "-", input="source,target,weight\na,b,3\n")
    deployment.settle()
    assert deployment.cypher("MATCH (v:Vertex {id: 'b'}) RETURN v.near_distance") == [[3]]
    for topic, flag in [("changes", "--start=beginning"), ("alerts", "--alerts"), ("rejected", "--rejected")]:
        watched = json_lines(old("watch", flag, "--json", "--idle-timeout", 1).stdout)
        assert watched
        assert known_part(deployment.values(topic), watched) == watched
    assert "upgrade it" in old("status", status=1).stderr


def test_the_client_and_status_give_what_the_releases_do(release, deployment):
    def results(installation):
        deployment.prefix += "-next"
        deployment.configure(GRAPH, store=False)
        worker = deployment.serve(installation=installation)
        followed = run_program("client.py", installation, deployment.folder)
        status = json.loads(deployment.run("status", "--json", installation=installation).stdout)
        worker.stop()
        return status, {start: fold(commits) for start, commits in json.loads(followed).items()}

    def fold(commits):
        rows = defaultdict(dict)
        for view, changes in (item for commit in commits for item in commit["changes"].items()):
            oracle.fold(rows[view], changes)
        return rows

    (old_status, old_rows), (status, rows) = results(release.installation), results(CHECKOUT)
    assert {vertex: row[0] for vertex, row in rows["current"]["near"].items()} == {"a": 0, "b": 3, "c": 1, "d": 0}
    assert rows == old_rows
    status["graphs"][0]["commit"] = old_status["graphs"][0]["commit"]  # it depends on the batches
    assert known_part(status, old_status) == old_status


def test_every_http_route_answers_as_the_release_does(release, deployment):
    routes = re.findall(r"^\| `(/\S*)` \|", (release.source / "docs" / "http.md").read_text(), re.MULTILINE)
    assert {"/health", "/metrics", "/graphs/G/path?source=A&target=B"} <= set(routes)
    mistakes = ["/graphs/G/path", "/graphs/other/path?source=A&target=B", "/graphs/G/views/other/path?vertex=A"]

    def answers(installation):
        worker = deployment.serve("--role", "engine", installation=installation)
        if installation != CHECKOUT:  # which takes the graph over, with the time of its last update
            deployment.send([("a", "b", 1), ("b", "c", 2)])
        found = {route: answer(worker.url, route) for route in routes + mistakes}
        worker.stop()
        return found

    deployment.configure(f"http.port = 0\n{GRAPH}")
    old, new = answers(release.installation), answers(CHECKOUT)
    assert [old[route]["status"] for route in routes + mistakes] == [200] * len(routes) + [400, 404, 404]
    assert known_part(new, old) == old


def answer(url, route):
    """What a program can rely on: neither the text of the page or of an error, nor the values of metrics."""
    path, _, query = route.partition("?")
    path = path.replace("/G/", "/g/").replace("/V/", "/near/" if "vertex" in query else "/table/")
    status, body = fetch(url + path, **{key: {"A": "c", "B": "a"}.get(value, value) for key, value in parse_qsl(query)})
    if path == "/metrics":
        families = text_string_to_metric_families(body)
        samples = [(family, it) for family in families for it in family.samples if it.name.startswith("pathwatch_")]
        body = {f"{it.name} {sorted(it.labels)}": family.type for family, it in samples}
    elif path == "/openapi.json":  # its schemas have got names, as CHANGELOG.md says
        body = {
            f"{method} {route} {it['operationId']}": dict.fromkeys(
                [*it["responses"], *(parameter["name"] for parameter in it.get("parameters", ()))]
            )
            for route, methods in body["paths"].items()
            for method, it in methods.items()
        }
    elif isinstance(body, str):
        body = "text"
    elif "error" in body:
        body["error"] = "text"
    return {"status": status, "body": body}
