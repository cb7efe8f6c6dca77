import math
import tomllib

import pytest

from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import parse_config
from pathwatch.stream.web.coordinates import read_coordinates


def parse(text, folder):
    return parse_config(tomllib.loads(f"{text}\n[graphs.g]"), folder).http


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('http.host = "0.0.0.0"', "http.host: '0.0.0.0' is not loopback, so it needs a token"),
        ('http.host = ""', "needs a token"),
        ('http = { host = "::", token = "" }', "needs a token"),
        ('http.token = "two words"', "http.token: must be"),
        ("http.port = 70000", "http.port: expected `int` <= 65535"),
        ('http.url = "worker-1"', "http.url: expected http://host:port"),
        ('http.coordinates.h = "a.csv"', "http.coordinates.h: unknown key"),
    ],
)
def test_a_mistake_is_named(text, message, tmp_path):
    with pytest.raises(BadInputError, match=message):
        parse(text, tmp_path)


def test_there_is_no_server_unless_asked_for(tmp_path, monkeypatch):
    assert parse("", tmp_path) is None
    monkeypatch.setenv("PATHWATCH_HTTP_PORT", "7000")
    monkeypatch.setenv("PATHWATCH_HTTP_TOKEN", "secret")
    http = parse("", tmp_path)
    assert (http.host, http.port, http.token, "secret" in repr(http)) == ("127.0.0.1", 7000, "secret", False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("vertex,x,y\nKöln,1.5,-2\n007,3,4\n", "utf-8"),
        ("Places\r\n\r\nY;Name; X\r\n-2;Köln;1,5\r\n;;\r\n4;007;3\r\n", "cp1252"),
        ("id\tx\ty\tnote\nKöln\t1.5\t-2\thome\n007\t3\t4\n", "utf-16"),
    ],
)
def test_coordinates_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "places").write_bytes(text.encode(encoding))
    found = read_coordinates(str(tmp_path / "places"))
    assert found.drawn_at(["Köln", "007"]).tolist() == [[-0.75, -3], [0.75, 3]]  # from their middle


def test_degrees_are_drawn_to_scale_and_bad_rows_are_named(tmp_path):
    path = tmp_path / "places"
    path.write_text("name,lat,lon\nOslo,60,10\nEast,60,14\n")
    oslo, east, nowhere = read_coordinates(str(path)).drawn_at(["Oslo", "East", "Nowhere"])
    assert (math.dist(oslo, east), math.isnan(nowhere[0])) == (2, True)
    for text, message in [("a,1,2\n", "line 1: expected a header"), ("id,x,y\na,1,2\nb,1,nan\n", "line 3: expected a")]:
        path.write_text(text)
        with pytest.raises(BadInputError, match=message):
            read_coordinates(str(path))
