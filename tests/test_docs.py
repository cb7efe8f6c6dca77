"""The examples in the docs run as they stand."""

import dataclasses
import json
import re
import tomllib

import msgspec

from pathwatch.engines.kinds import KINDS
from pathwatch.files.guessing import FORMATS
from pathwatch.files.options import FileOptions
from pathwatch.stream.config.file import parse_config
from pathwatch.stream.config.settings import (
    AlertConfig,
    GaugeConfig,
    GraphConfig,
    HostConfig,
    HttpConfig,
    KafkaConfig,
    Neo4jConfig,
    SourceConfig,
)
from pathwatch.updates.messages import UpdateReader
from tests.command import pathwatch
from tests.pages import ROOT, blocks, run_blocks


def test_the_simulation(tmp_path):
    assert "b - c: down" in run_blocks(blocks("docs/protocols.md", "sh"), tmp_path)
    assert (tmp_path / "costs.png").read_bytes().startswith(b"\x89PNG")


def test_from_your_files(tmp_path):
    output = run_blocks(blocks("docs/files.md", "sh"), tmp_path)
    assert blocks("docs/files.md", "text")[0] in output
    for expected in ("Bonn,27.5,Köln,Köln", "3,2.0,2,1", "line 2: skipped"):
        assert expected in output


def test_every_format_and_flag_is_documented():
    page = (ROOT / "docs" / "files.md").read_text()
    names = [*FORMATS, *(f"--{field.name.replace('_', '-')}" for field in dataclasses.fields(FileOptions))]
    assert [name for name in names if f"`{name}" not in page] == []


def test_the_engines_examples(capsys):
    exec(blocks("README.md", "python")[0] + "".join(blocks("docs/python.md", "python")[:-1]), {})
    assert "b 2.0 -> 12.0 via c" in capsys.readouterr().out


def test_the_configuration_and_the_updates():
    config = parse_config(tomllib.loads(blocks("docs/configuration.md", "toml")[0]), ROOT)
    messages = blocks("docs/messages.md", "json")[0].splitlines()
    graphs = {name: msgspec.structs.replace(it, window="1d") for name, it in config.graphs.items()}
    assert [len(UpdateReader(graphs).read(message.encode())[1]) for message in messages] == [1] * 12 + [2]


def test_from_a_topology_to_its_weakest_links(tmp_path):
    """The later steps need servers, and are in tests/pipeline/test_manual.py."""
    output = run_blocks(blocks("docs/failures.md", "sh")[:4], tmp_path)
    shown = "".join(blocks("docs/failures.md", "text")[:3]).splitlines()
    assert {tuple(line.split()) for line in shown} <= {tuple(line.split()) for line in output.splitlines()}
    assert (tmp_path / "failures.png").read_bytes().startswith(b"\x89PNG")


def test_an_openstreetmap_extract_takes_the_place_of_the_dispatchers_roads(tmp_path):
    (tmp_path / "pathwatch.toml").write_text(*blocks("docs/dispatch.md", "toml"))
    (tmp_path / "city.osm").write_text(
        """<osm version="0.6"><node id="1" lon="7.1" lat="50.7"/><node id="2" lon="7.1" lat="50.8"/>
        <way id="3"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/><tag k="oneway" v="yes"/></way></osm>"""
    )
    trips = [{"op": "add_pair", "source": source, "target": target} for source, target in ("12", "21")]
    printed = pathwatch("run", "city.osm", "-", "--alerts", cwd=tmp_path, input=json.dumps(trips)).stdout
    assert [(it["alert"], it["path"]) for it in map(json.loads, printed.splitlines())] == [("late", ["1", "2"])]


def test_every_key_is_documented():
    tables = KafkaConfig, Neo4jConfig, HttpConfig, GaugeConfig, GraphConfig, AlertConfig, HostConfig, SourceConfig
    keys = [key for table in tables for key in table.__struct_encode_fields__]
    keys += [key for kind in KINDS.values() for key in kind.option_defaults()]
    page = (ROOT / "docs" / "configuration.md").read_text()
    assert [key for key in keys if f"`{key}" not in page] == []


def test_the_alerts(tmp_path):
    rules, fraud = blocks("docs/alerts.md", "toml")
    assert len(parse_config(tomllib.loads(rules), ROOT).graphs["backbone"].alerts) == 3
    (tmp_path / "pathwatch.toml").write_text(fraud)
    chain = json.dumps([{"source": f"account-{n}", "target": f"account-{n + 1}"} for n in range(17, 25)])
    printed = pathwatch("run", "-", "--alerts", cwd=tmp_path, input=f"{chain}\n{blocks('docs/alerts.md', 'json')[0]}")
    alerts = list(map(json.loads, printed.stdout.splitlines()))
    assert sorted(alert["path"] for alert in alerts) == [
        [f"account-{17 + n}" for n in range(hops + 1)] for hops in range(4)
    ]
    assert [key for key in json.loads(blocks("docs/messages.md", "json")[2]) if key != "time"] == list(alerts[0])
    assert parse_config(tomllib.loads(blocks("docs/time.md", "toml")[0]), ROOT).graphs["backbone"].has_timers


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.is_file(), f"{page.name}: {file}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]
            assert anchor in ["", *anchors], f"{page.name}: {file}#{anchor}"


def test_every_file_that_the_docs_name_is_there():
    text = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    paths = set(re.findall(r"`((?:app|errors|engines|updates|files|storage|stream|tests)/[\w/.]*)`", text))
    assert len(paths) > 50
    assert [path for path in paths if not (ROOT / path).exists()] == []
