import bz2
import gzip
import io
import lzma
import sqlite3
import sys
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pytest
import zstandard

from pathwatch.errors import BadInputError, PathwatchError
from tests.command import pathwatch, refusal

TABLE = b"from,to,weight\na,b,2\nb,c,3\n"
EDGES = [("a", "b", 2), ("b", "c", 3)]


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


FRAME = pd.read_csv(io.BytesIO(TABLE))
FILES = {
    "gzip": gzip.compress(TABLE[:20]) + gzip.compress(TABLE[20:]),
    "bzip2": bz2.compress(TABLE),
    "xz": lzma.compress(TABLE),
    "zstd": zstandard.compress(TABLE[:20]) + zstandard.compress(TABLE[20:]),
    "zip": zipped({"__MACOSX/._a.csv": "x", "README.txt": "x", "data/a.csv.gz": gzip.compress(TABLE)}),
    "tar": gzip.compress(tarred({"./net/meta.net": b"x", "./net/out.net": TABLE})),
    "Parquet": saved(FRAME.set_index(FRAME.index[::-1] ** 3).to_parquet),
    "Arrow": saved(FRAME.to_feather),
    "zipped Parquet": zipped({"a": saved(FRAME.astype({"from": "category"}).to_parquet)}),
    "spreadsheet": workbook(Notes=[["Made up"]], Roads=[["Our roads"], [], ["From", "To", "Cost"], *EDGES]),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_table_in_any_container(read, kind):
    assert read(FILES[kind]) == EDGES
    with pytest.raises(BadInputError, match=r"input.*: not valid"):
        read(FILES[kind][:-9])


def test_zstd_with_a_long_window_and_a_skippable_frame(read):
    packer = zstandard.ZstdCompressor(compression_params=zstandard.ZstdCompressionParameters(window_log=28))
    frame = packer.compressobj()
    assert read(b"\x50\x2a\x4d\x18\1\0\0\0x" + frame.compress(TABLE) + frame.flush()) == EDGES
    with pytest.raises(BadInputError, match="not valid zstd"):
        read(FILES["zstd"] + b"not a frame")


@pytest.mark.parametrize("kind", ["zip", "Parquet", "zstd"])
def test_from_a_pipe(kind):
    printed = pathwatch("run", "-", "--root", "a", "--final", input=FILES[kind].decode("latin-1"), encoding="latin-1")
    assert "c,5.0,b,a" in printed.stdout


@pytest.mark.parametrize(
    "content",
    [
        zipped({"a.csv": "x,y", "b.csv": TABLE}),
        tarred({"a.csv": b"x,y", "b.csv": TABLE}),
        workbook(**{"a.csv": [["from", "to"]], "b.csv": [["from", "to", "cost"], *EDGES]}),
    ],
    ids=["zip", "tar", "spreadsheet"],
)
def test_one_of_several_is_named_after_the_path(read, content):
    with pytest.raises(BadInputError, match=r"\['a.csv', 'b.csv'\]; name one after its path"):
        read(content)
    assert read.file(read.path / "b.csv") == EDGES
    with pytest.raises(BadInputError, match=r"has no (file|sheet) 'c.csv'"):
        read.file(read.path / "c.csv")


def test_a_sheet_has_numbers_and_rows(read):
    assert read(workbook(M=[[None, 1, 2], [1, 0, 1.234], [2, None, 0]]), directed=True) == [("1", "2", 1.234)]
    with pytest.raises(BadInputError, match="row 5: 'weight' must be a number"):
        read(workbook(E=[[], [], [None, "from", "to", "cost"], [None, 1, 2, 3], [None, 2, 3, "x"]]))
    with pytest.raises(BadInputError, match="row 2: 'target' is empty"):
        read(saved(pd.DataFrame({"from": [1, 2], "to": [2, None]}).to_parquet))


def test_a_file_that_is_not_read_is_named(read, tmp_path):
    sqlite3.connect(tmp_path / "db").execute("create table edges (a)").connection.close()
    for content, kind in [
        ((tmp_path / "db").read_bytes(), "an SQLite database"),
        (saved(FRAME.to_pickle), "a Python pickle"),
        (zipped({"a.dbf": "x", "a.shp": b"\0\0\x27\x0a" + bytes(96)}), "a shapefile"),
        ("<!DOCTYPE html>\n<html>", "a web page"),
        ('<?xml version="1.0"?>\n<!-- <graphml> -->\n<kml/>', "KML"),
        ('<?xml version="1.0"?><network/>', "XML with the root <network>"),
        ("// made up\ngraph {\n a -- b\n}", "DOT"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:1", "a pointer of Git LFS"),
    ]:
        with pytest.raises(BadInputError, match=f"is {kind}, which is not read"):
            read(content)


OPTIONAL = pytest.mark.parametrize(
    ("module", "content", "extra"),
    [("python_calamine", FILES["spreadsheet"], "excel"), ("osmium", "<osm></osm>", "osm")],
    ids=["excel", "osm"],
)


@OPTIONAL
@pytest.mark.parametrize(
    ("code", "cause"),
    [("raise ImportError('libexpat.so.1: cannot open')", "libexpat.so.1"), ("import its_helper", "its_helper")],
)
def test_a_library_that_fails_to_load_shows_the_cause(read, monkeypatch, tmp_path, module, content, extra, code, cause):
    (tmp_path / f"{module}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(PathwatchError, match=f"{module}, which is installed but fails to load: .*{cause}") as raised:
        read(content)
    assert f"[{extra}]" not in str(raised.value)


@OPTIONAL
def test_a_missing_extra_is_named(read, monkeypatch, module, content, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BadInputError, match=f"needs the extra '{extra}'"):
        read(content)


def limit_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"a," * 100_000_000, "line 1: longer than the limit"),
        (lambda: b"\n" * 3_000_000 + b"a,b,-1", "line 3000001: 'weight' must"),
        (lambda: b"# x\n" * 3_000_000 + b"a,b,-1", "line 3000001: 'weight' must"),
        (lambda: b"c x\n" * 3_000_000 + b"p sp 2 1\na 1 2 -1", "line 3000002: 'weight' must"),
        (lambda: b"p sp %s 1\na 1 2 3" % (b"9" * 5000), "a size of 5,000 digits"),
        (
            lambda: b"%%%%MatrixMarket matrix coordinate real general\n2 2 %s\n" % (b"9" * 5000),
            "a size of 5,000 digits",
        ),
        (lambda: gzip.compress(b"\n" * 2**20) * 2048, "expands to over 200 times"),
        (lambda: gzip.compress(b"<graphml>") + gzip.compress(b" " * 2**20) * 2048, "expands to over 200 times"),
        (
            lambda: (
                gzip.compress(b"from,to\n")
                + gzip.compress(b"a" * 60 + b",b\n") * 9
                + gzip.compress(b"a," * 2**19) * 2048
            ),
            "line 11: longer",
        ),
    ],
    ids=range(9),
)
def test_a_hostile_size_ends_in_little_memory(tmp_path, make, message):
    (path := tmp_path / "input").write_bytes(make())
    assert message in refusal("run", path, "--root", "a", "--final", preexec_fn=limit_memory)
    path.unlink()
