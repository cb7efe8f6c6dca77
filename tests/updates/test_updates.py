import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathwatch import Graph
from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import ADD_ROOT, OPS, TICK, CheckedUpdate
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.limits import within_limits
from pathwatch.updates.messages import UpdateReader, encode_updates
from tests.stream.updates import batch_of, short

ONE = UpdateReader({"g": GraphConfig()})
SEVERAL = UpdateReader(
    {
        "roads": GraphConfig(),
        "plain": GraphConfig(weighted=False),
        "thin": GraphConfig(views={"s": {"kind": "spanner", "single_pass": True}}),
    }
)
AB = {"source": "a", "target": "b"}
TOO_DEEP = b"[" * 500_000 + b"]" * 500_000  # for the parser itself, whose limit depends on the Python


def read(reader, message):
    graph, batch = reader.read(message if isinstance(message, bytes) else json.dumps(message).encode())
    return graph, list(map(short, batch))


@pytest.mark.parametrize(
    ("message", "updates"),
    [
        (AB, [("a", "b", 1)]),
        ({"op": "set", "source": 7, "target": "007", "weight": 2.5, "seen": "today"}, [("7", "007", 2.5)]),
        ({"op": "delete", **AB, "weight": None, "why": "cut"}, [("a", "b", None)]),
        ({"op": "delete_vertex", "vertex": 2**70}, [(str(2**70),)]),
        ({"graph": "g", "id": 5, "updates": [AB, {**AB, "weight": 0}]}, [("a", "b", 1), ("a", "b", 0)]),
        ([{**AB, "graph": "g"}], [("a", "b", 1)]),
        ([], []),
    ],
)
def test_good_messages(message, updates):
    assert read(ONE, message) == ("g", updates)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"", "empty"),
        (b"{", "not JSON"),
        (b'{"source": "\xe9"}', r"not UTF-8 \(byte 12\)"),
        (b'{"source": "\\ud800", "target": "b"}', "not JSON"),
        (b'{"source": "a", "target": "b", "weight": 1e999}', "finite"),
        (b'{"source": "a", "target": "b", "weight": Infinity}', "finite"),
        (b'{"source": %s, "target": "b"}' % (b"9" * 5000), "out of range|longer"),
        (TOO_DEEP, "nested more than 32"),
        (b'{"weight": 1, "x": %s}' % (b"[" * 40 + b"]" * 40), "nested more than 32"),
        (b'{"updates": %s}' % TOO_DEEP, "nested more than 32"),
        (b'{"updates": [{"source": "\xe9", "target": "b"}]}', r"not UTF-8 \(byte 25\)"),
        ({"updates": None, **AB}, "cannot also have 'source'"),
        ([{"source": "ü" * 2049, "target": "b"}], "longer than the 4096 bytes"),
        ([{**AB, "weight": -1}], "at least 0, not -1"),
        (7, "must be an object or an array, not 7"),
        ({**AB, "weight": -1}, "at least 0, not -1"),
        ({**AB, "weight": 10**400}, "finite"),
        ({**AB, "weight": "2"}, "must be a number, not '2'"),
        ({**AB, "weight": True}, "must be a number, not true"),
        ({**AB, "weight": None}, "'weight' is null"),
        ({**AB, "wieght": 5}, "has no 'weight' but has 'wieght'"),
        ({**AB, "weight": 1, "link": 1.5}, "'link' must be text or a whole number"),
        ({**AB, "op": "delet"}, "unknown op 'delet'; did you mean 'delete'"),
        ({**AB, "op": []}, "unknown op an array"),
        ({**AB, "graph": "h"}, "unknown graph 'h'"),
        ({**AB, "graph": {}}, "'graph' must be text"),
        ({"source": "a"}, "'target' is missing"),
        ({"source": "", "target": "b"}, "'source' is empty"),
        ({"source": 1.5, "target": "b"}, "text or a whole number, not 1.5"),
        ({"source": True, "target": "b"}, "text or a whole number, not true"),
        ({"source": "ü" * 2049, "target": "b"}, "longer than the 4096 bytes"),
        ({"updates": AB}, "'updates' must be an array"),
        ({"updates": [], **AB}, "cannot also have 'source'"),
        ([AB, [AB]], r"updates\[1\]: must be an object"),
        ({"graph": "g", "updates": [{**AB, "graph": "h"}]}, "a message is for one graph"),
    ],
)
def test_bad_messages_get_their_reason(message, reason):
    with pytest.raises(BadInputError, match=reason):
        read(ONE, message)


def test_each_graph_has_its_own_rules():
    assert read(SEVERAL, [{"graph": "plain", **AB, "at": 5}, {**AB, "weight": -3}]) == (
        "plain",
        [("a", "b", 1)] * 2,
    )
    with pytest.raises(BadInputError, match="no graph is named; expected one of: roads, plain, thin"):
        read(SEVERAL, AB)
    with pytest.raises(BadInputError, match="takes no deletions"):
        read(SEVERAL, {"graph": "thin", "op": "delete", **AB})


names = st.text(min_size=1)


@given(st.lists(st.tuples(names) | st.tuples(names, names, st.none() | st.floats(0, allow_infinity=False))))
def test_encoded_updates_read_back_the_same(updates):
    assert read(SEVERAL, encode_updates("roads", batch_of(updates))) == ("roads", updates)


@pytest.mark.parametrize("seed", range(4))
def test_every_op_is_read_as_it_is_written_and_survives_a_join_and_a_split(seed):
    views = {f"{op.view_kind}{number}": {"kind": op.view_kind} for op in OPS if op.view_kind for number in (1, 2)}
    reader, rng = UpdateReader({"g": GraphConfig(views=views, clock="event")}), random.Random(seed)
    updates = [
        CheckedUpdate(
            op,
            **{column: f"é{rng.random()}" for column in op.fields},
            weight=rng.choice([1, 2.5]) if op.edge == "sets" else None,
            view=f"{op.view_kind}2" if op.view_kind else "",
            time=rng.choice([-2, 1.5, *[None] * (op is not TICK)]),
        )
        for op in rng.sample(OPS * 2, 2 * len(OPS))
    ]
    for size in (1, 3, len(updates)):
        messages = [encode_updates("g", updates[at : at + size]) for at in range(0, len(updates), size)]
        batch = Batch.join([reader.read(message)[1] for message in messages])
        assert list(batch) == updates
    for op in OPS:
        chosen, others = batch.split(op)
        assert list(chosen) == [it for it in updates if it.op is op]
        assert list(others) == [
            CheckedUpdate(TICK, time=it.time) if it.op is op else it for it in updates if it.op is not op or it.time
        ]
        assert (chosen.has_any(op), others.has_any(op)) == (True, op is TICK)


def test_a_graph_refuses_an_op_that_is_not_its_own():
    graph = Graph()
    with pytest.raises(ValueError, match="does not apply"):
        GraphTable(graph).apply(batch_of([("a", "b"), CheckedUpdate(ADD_ROOT, "a")]))
    assert graph.edge_count == 0


keys = st.sampled_from(["op", "source", "target", "weight", "vertex", "graph", "updates", "x"])
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["g", "set", "delete", "a"])


@given(st.binary() | st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(keys, inner)))
def test_any_message_is_either_refused_or_fit_for_the_engines(message):
    try:
        _, updates = read(ONE, message)
    except BadInputError:
        return
    assert Graph().apply(updates) is not None


def test_only_the_messages_that_pass_a_limit_are_refused():
    graph = Graph()
    graph.apply([("a", "b"), ("b", "c")])
    messages = [
        [("c", "d", 1)],
        [("d", "e", 1)],
        [("d", "c", 2), ("b", "a", 3), ("z",)],
        [("a", "c", 1)],
        [("a", "d", 1)],
        [("a", "d", 1), ("c", "a", None)],
        [("d",)],
        [("a", "e", 1)],
    ]
    refused = {}
    for run, reason in within_limits(
        graph, GraphConfig(max_vertices=4, max_edges=4), [], list(map(batch_of, messages))
    ):
        if reason:
            refused[run.start] = reason.split()[-3]
        else:
            graph.apply(update for updates in messages[run] for update in updates)
    assert (refused, graph.weight("a", "e")) == ({1: "max_vertices", 4: "max_edges"}, 1)
