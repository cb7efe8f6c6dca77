import csv
import io
import json

import pytest

from tests.command import pathwatch, refusal

PLAIN = [
    "-5",
    "+4420",
    "@sam",
    "-1e-7",
    "-73.9,-40.7",
    "@sam-smith",
    "a;-5",
    "-123#0",
    "a=b",
    "1+2",
    "two\nlines",
    "Köln",
]
ESCAPED = {
    "=1+2": "'=1+2",
    " =A1": "' =A1",
    "x;=1+2": "x;'=1+2",
    "a\t@SUM(7)": "a\t'@SUM(7)",
    "-A1": "'-A1",
    "+3+4": "'+3+4",
    "-5+6": "'-5+6",
    "@SUM(7)": "'@SUM(7)",
    "\x1b[31mred": r"\x1b[31mred",
    "a\rb\x9b\u202e": r"a\rb\x9b\u202e",
    "=\x07": r"'=\x07",
}


def final(command, names, *flags):
    edges = json.dumps([{"source": "a", "target": name} for name in names])
    done = pathwatch(*command, "--final", *flags, input=edges)
    found = {row["vertex"] for row in csv.DictReader(io.StringIO(done.stdout))}
    return found - {"a"}, [line for line in done.stderr.splitlines() if "--raw" in line]


@pytest.fixture(params=["run", "simulate"])
def command(request, tmp_path):
    (tmp_path / "none").touch()
    return [*(["run", "-"] if request.param == "run" else ["simulate", "tree", "-", tmp_path / "none"]), "--root", "a"]


def test_names_stay_text(command):
    names, notes = final(command, [*PLAIN, *ESCAPED])
    assert (names, len(notes)) == ({*PLAIN, *ESCAPED.values()}, 1)
    assert final(command, PLAIN) == (set(PLAIN), [])


def test_raw_prints_them_as_they_are(command):
    assert final(command, ["=1+2", "\x1b[31m"], "--raw") == ({"=1+2", "\x1b[31m"}, [])
    assert "--raw needs --final" in refusal(*command, "--raw")
