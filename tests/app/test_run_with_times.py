"""`pathwatch run` on files that have times."""

import json

import pytest

from tests.command import pathwatch, refusal

ROWS = [("a", "b", "01"), ("a", "c", "13"), ("c", "d", "14"), ("a", "e", "02")]  # the last is late
FILES = {
    "iso": ("source,target,time", "{},{},2026-03-{}T00:00:00Z", [], ""),
    "no zone": ("source,target,booked_at", "{},{},2026-03-{} 00:00:00", [], "taken as UTC"),
    "a zone": ("source;target;Date", "{};{};{}.03.2026 01:00", ["--time-zone", "Europe/Berlin"], "as Europe/Berlin"),
    "month first": ("source,target,date", "{},{},3/{}/2026", [], "with the month first"),
    "two columns": ("source,target,date,time", "{},{},2026-03-{},00:00", [], "date from 'date'"),
    "by its looks": ("source,target,booked", "{},{},{}-Mar-26", [], "time from 'booked'"),
    "chosen": ("payer,payee,x", "{},{},{} Mar 2026", ["--time-column", "x"], "time from 'x'"),
    "json": (
        "",
        '{{"source": "{}", "target": "{}", "at": "2026-03-{}"}}',
        ["--time-column", "at", "--unweighted"],
        "UTC",
    ),
}


def final(tmp_path, text, *flags):
    (tmp_path / "in.txt").write_text(text)
    done = pathwatch("run", "in.txt", "--root", "a", "--window", "10d", "--final", *flags, cwd=tmp_path)
    return sorted(line.split(",")[0] for line in done.stdout.splitlines()[1:]), done.stderr


@pytest.mark.parametrize("name", FILES)
def test_a_file_says_how_its_times_were_read(tmp_path, name):
    header, row, flags, said = FILES[name]
    found, notes = final(tmp_path, "\n".join([header, *(row.format(*it) for it in ROWS)]).strip(), *flags)
    assert found == ["a", "c", "d"]
    assert "times from 2026-03-01T00:00:00Z to 2026-03-14T00:00:00Z" in notes
    assert said in notes
    assert "1 update changed nothing" in notes


@pytest.mark.parametrize("cell", ["{}", "{}000", "{}.5"])
def test_a_large_file_without_a_header(tmp_path, cell):
    text = "".join(f"a v{at} {cell.format(1_700_000_000 + 100 * at)}\n" for at in range(60_000))
    found, _ = final(tmp_path, text, *["--time-unit", "ms"] * (cell == "{}000"))
    assert found == sorted(["a", *(f"v{at}" for at in range(60_000 - 8640, 60_000))])


@pytest.mark.parametrize(
    ("time", "complaint"),
    [
        ("1772361120000", "give --time-unit ms"),
        ("03/04/2026", "give --date-order"),
        ("2999-01-01T00:00:00Z", "ahead of now"),
    ],
)
def test_a_bad_time_names_its_line(tmp_path, time, complaint):
    (tmp_path / "in.csv").write_text(f"source,target,time\na,b,1772361120\nb,c,{time}\n")
    said = refusal("run", "in.csv", "--root", "a", "--window", "1d", "--final", cwd=tmp_path)
    assert "line 3" in said
    assert complaint in said


def test_it_says_if_no_row_has_a_time(tmp_path):
    found, notes = final(tmp_path, "source,target,travel_time\na,b,12\n")
    assert found == ["a", "b"]
    assert "--time-column can name" in notes
    assert "nothing expires" in notes


def test_it_doubts_a_spreadsheet_s_numbers_and_asks_for_a_column_that_it_cannot_find(tmp_path):
    assert "all its times are in 1970" in final(tmp_path, "source,target,date\na,b,46082.4\n")[1]
    flags = "--root", "a", "--window", "1d", "--time-zone", "UTC"
    assert "Give --time-column" in refusal("run", "-", *flags, input="source,target,x\na,b,7\n", cwd=tmp_path)


def test_commits_have_the_clock_s_time_and_a_tick_is_a_row(tmp_path):
    text = "op,source,target,time\nset,a,b,1000\ntick,,,1059\ntick,,,1060\n"
    printed = pathwatch("run", "-", "--root", "a", "--window", "1m", input=text, cwd=tmp_path).stdout
    records = [record for record in map(json.loads, printed.splitlines()) if record["last"]]
    assert [(it["commit"], it.get("time"), it["changes"][0]["new"]) for it in records] == [
        (1, None, 0),
        (2, 1000, 1),
        (3, 1060, None),
    ]
