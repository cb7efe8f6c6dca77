"""The kernels that read and write JSON agree with msgspec."""

import json

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import OPS, CheckedUpdate
from pathwatch.engines.core.rows import SHAPES, TREE_ROWS
from pathwatch.stream.records.commits import Record
from pathwatch.stream.records.stored_rows import read_changes, read_links
from pathwatch.stream.shard.replica import Replica
from pathwatch.updates.checks import fields_of
from pathwatch.updates.messages import encode_updates

names = st.text(min_size=1, max_size=6)
weights = st.floats(min_value=0, allow_infinity=False).map(abs) | st.integers(0, 10**17).map(float)
values = weights | st.none()


@pytest.mark.parametrize("shape", SHAPES.values(), ids=list(SHAPES))
@given(data=st.data())
def test_changes_are_read_as_they_were_written(shape, data):
    fields = [names] * len(shape.key) + [values, values] + [names | st.none()] * len(shape.pointers)
    changes = data.draw(st.lists(st.builds(shape.change, *fields), max_size=4))
    keys, pointers = read_changes(encoded := msgspec.json.encode(changes), shape)
    found = [[*(it.source, it.target)[: len(shape.key)], it.weight] for it in keys]
    for row, it in zip(found, pointers, strict=bool(shape.pointers)):
        row += [it.source or None, it.target or None][: len(shape.pointers)]
    assert found == [list(shape.cells_of(change)) for change in changes]
    assert read_changes(encoded[: data.draw(st.integers(0, len(encoded) - 1))], shape) is None


@given(st.lists(st.tuples(st.text(max_size=6), names, names, values), max_size=4), st.data())
def test_links_are_read_as_they_were_written(rows, data):
    encoded = msgspec.json.encode(rows)
    assert [(it.link, it.source, it.target, it.weight) for it in read_links(encoded)] == rows
    with pytest.raises(ValueError, match="JSON"):
        read_links(encoded[: data.draw(st.integers(0, len(encoded) - 1))])


def test_fields_that_a_later_release_may_add_are_skipped():
    def record(view, kind, **change):
        return Record(view=view, kind=kind, changes=msgspec.Raw(json.dumps([{"time": 1, "old": None, **change}])))

    restored = Replica("g", 0, "e", directed=False)
    restored.absorb(record("edges", "edges", source="a", target="b", new=2))
    restored.absorb(record("near", "tree", vertex="b", new=2, via="a", root="a"))
    assert restored.graph.edges() == [("a", "b", 2)]
    assert list(restored.tables["near"].snapshot()) == [TREE_ROWS.change("b", None, 2, "a", "a")]


@st.composite
def updates(draw):
    op = draw(st.sampled_from(OPS))
    weight = draw(st.just(1.0) | weights) if op.edge == "sets" else None
    columns = {column: draw(names) for column in op.fields}
    return CheckedUpdate(op, weight=weight, view=draw(st.text(max_size=2)) if op.view_kind else "", **columns)


@given(names | st.none(), st.lists(updates(), max_size=5))
def test_a_message_is_written_as_msgspec_would(graph, items):
    expected = {"updates": list(map(fields_of, items))}
    assert encode_updates(graph, Batch(items)) == msgspec.json.encode(
        {"graph": graph} | expected if graph else expected
    )
