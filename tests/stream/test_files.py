import gzip

import pytest

from pathwatch.stream.config import GraphConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.files import UpdateFiles
from pathwatch.stream.updates import UpdateReader

CSV = 'op,source,target,weight\nset,007,"Köln, DE",2.5\ndelete,7,NA,\ndelete_vertex,7,,\n'
LINES = """{"source": "007", "target": "Köln, DE", "weight": 2.5}

[{"op": "delete", "source": 7, "target": "NA"}, {"op": "delete_vertex", "vertex": 7}]"""
UPDATES = [("007", "Köln, DE", 2.5), ("7", "NA", None), ("7",)]


@pytest.fixture
def read(tmp_path):
    def read(content, notes=None):
        (tmp_path / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
        files = UpdateFiles(UpdateReader({"g": GraphConfig()}), None, print if notes is None else notes.append)
        return [update for _, updates in files.read([str(tmp_path / "input")]) for update in updates]

    return read


@pytest.mark.parametrize("text", [CSV, LINES])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode("utf-16")),
        lambda text: ("\n" + text).replace("\n", "\r\n").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, text, save):
    assert read(save(text)) == UPDATES


def test_headers_delimiters_and_empty_rows(read):
    assert read("Target ; SOURCE\n;\n b ; a \n") == read("source\ttarget\na\tb") == [("a", "b", 1)]
    assert read("") == []


def test_ignored_columns_are_named(read):
    notes = []
    assert read("day,source,target,km\n1,a,b,5", notes) == [("a", "b", 1)]
    assert notes[0].endswith("ignoring the columns 'day', 'km'; there is no column 'weight', so every edge weighs 1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,1", "line 1: expected JSON lines, or CSV with a header"),
        ("source,target,source", "line 1: the header has 'source' twice"),
        ("source,target,weight\na,b,1\n\na,b,", "line 4: 'weight' must be a number, not ''"),
        ("source,target,weight\na,b,nan", "line 2: 'weight' must be finite"),
        ("source,target,weight\na,b,1,5", "line 2: has 4 fields"),
        ("source,target,weight,\na,b,1,5", "line 2: has 4 fields"),
        ("[\n{}\n]", "one whole message on each line"),
        ("source,target\na", "line 2: 'target' is empty"),
        ('source,target\n"a,b\n', "unexpected end of data"),
        ("source,target\nsource,target", "line 2: repeats the header"),
        ("source,target\na,b\nKöln,b".encode("latin-1"), "line 3: not UTF-8"),
        ('{"source": "a", "target": "b"}\n{"source"', "line 2: not JSON"),
        (gzip.compress(b"source,target\n" + b"a,b\n" * 99, mtime=0)[:-9], "ended before"),
        ("x" * 5_000_000, "line 1: longer than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(BadInputError, match=f"input.*{message}"):
        read(content)
