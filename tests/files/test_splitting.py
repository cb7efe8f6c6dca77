"""A block must read the same by pyarrow as line by line, wherever the blocks end."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pathwatch.errors import BadInputError
from pathwatch.files.opening import lines
from pathwatch.files.tables import splitting

NAMES = ["a", "b", "7", "07", "7.0", "é", "Source", "target", " a ", "\xa0b", '"a"', '"a,b"', '"a""b"', "#a"]
ODD = ["", '""', ' "a"', '"a" ', '"a"x', 'a"b', '"a\nb"', '"', "# c", "a\rb", "\ufeffa", "a\x1c", "x" * 5000]
WEIGHTS = ["1", "2.5", "0.1234567890123456789", "1,5", "1.234", "1e3", "-1", "", " 3 ", ".5", "nan", '"4"', "1_0"]
cells = st.sampled_from(NAMES * 6 + ODD)
rows = st.tuples(cells, cells, st.sampled_from(WEIGHTS[:3] * 9 + WEIGHTS)) | st.lists(cells, max_size=4)


def outcome(read, text, **options):
    try:
        return read(text, **options), read.notes
    except BadInputError as error:
        return str(error)


def by_arrow_and_not(read, text, block_bytes, **options):
    expected = outcome(read, text, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(splitting, "ARROW_AFTER", 0)
        patch.setattr(splitting, "ARROW_BLOCK", 0)
        patch.setattr(lines, "BLOCK_BYTES", block_bytes)
        return outcome(read, text, **options), expected


@settings(max_examples=400)
@given(
    st.lists(rows, max_size=8),
    st.sampled_from(",;\t "),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([1, 9, 30, 9999]),
)
def test_a_table(read, table, delimiter, end, block_bytes):
    text = end.join(map(delimiter.join, [("source", "target", "weight"), ("a", "b", "1"), *table]))
    found, expected = by_arrow_and_not(read, text, block_bytes, skip_bad=True)
    assert found == expected


@given(
    st.lists(
        st.lists(st.sampled_from(["a", "a", "c", "1", "2", "02", "9", "", "1.5"]), min_size=3, max_size=5), max_size=6
    )
)
def test_dimacs(read, table):
    text = "\n".join(["p sp 3 4", "a 1 2 3", *map(" ".join, table)])
    found, expected = by_arrow_and_not(read, text, 12, skip_bad=True)
    assert found == expected


def test_a_large_file_goes_to_pyarrow_and_its_repeats_to_disk(read, monkeypatch):
    rng, by_arrow, sizes = random.Random(1), splitting.Splitter._by_arrow, []
    monkeypatch.setattr(splitting.Splitter, "_by_arrow", lambda *given: sizes.append(len(it := by_arrow(*given))) or it)
    edges = [(f"v{rng.randrange(900)}", f"w{rng.randrange(900)}", rng.randrange(10**6) / 8) for _ in range(600_000)]
    text = "from,to,cost\n" + "".join(f'"{u}",{v},{weight}\n' for u, v, weight in edges)
    lightest = {}
    for u, v, weight in edges:
        lightest[u, v] = min(weight, lightest.get((u, v), weight))
    assert read(text, repeats="shortest") == [(*ends, weight) for ends, weight in lightest.items()]
    assert f"600,000 edges, {600_000 - len(lightest):,} repeats" in read.notes[0]
    assert sum(sizes) > 590_000
    with pytest.raises(BadInputError, match="line 600002: 'weight' must be finite"):
        read(text + "a,b,-1\n", repeats="shortest")
