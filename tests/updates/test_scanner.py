"""The scanner reads a message as the general reader does, or gives up. A batch does to a graph what tuples do."""

import itertools
import json
import random
from collections import Counter

import pytest

from pathwatch import Graph, Tree
from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError
from pathwatch.stream.config.graphs import parse_graph
from pathwatch.updates._scanner import Scanner
from pathwatch.updates.checks import Checker
from pathwatch.updates.json_values import parse_json
from pathwatch.updates.messages import UpdateReader
from pathwatch.updates.names import MAX_VERTEX_BYTES
from tests.stream.updates import short

GRAPHS = {
    "g": parse_graph("g", {}),
    "h": parse_graph("h", {"directed": True}),
    "hops": parse_graph("hops", {"weighted": False}),
    "timed": parse_graph("timed", {"window": "1d"}),
    "thin": parse_graph("thin", {"views": {"s": {"kind": "spanner", "single_pass": True}}}),
}
NAMES = ["a", 'a"b\\', "é😀", "\x7f\n", "x" * MAX_VERTEX_BYTES, 0, 7, -7, 10**15 - 1, 10**15, 2**70]
WEIGHTS = [0, 7, 0.1, -0.0, 1e-320, 1e300, 10**15 - 1, 2**53 + 1, 10**30]
EXTRAS = [1772361120123456789, -0.5, 1e-7, 1e300, "2026-03-01T10:32:00Z", "é\n", "", None, True, False, [], {}]
EXTRAS += [[1, "two", [None]], {"source": "x", "at": {"lat": 1.5}}]
DAMAGE = [b"", b"e999", b"\\ud800", b"\xed\xa0\x80", b"9" * 5000, b"[" * 40 + b"]" * 40]
DAMAGE += [bytes([byte]) for byte in b'\0\t\x0c\xff "\\,:[]{}0-+.ex']
ODD_FIELDS = [
    ("link", ""),
    ("link", None),
    ("link", "x" * 4097),
    ("vertex", "v"),
    ("op", "delete_vertex"),
    ("op", None),
    ("updates", []),
    ("ts", 1),
]
ODD_FIELDS += [("graph", name) for name in (*GRAPHS, "", None)] + [("weight", it) for it in (-1, None, "2", 10**400)]
TIMES = [1772361120, 0, -1.5, 1.7e9, "2026-03-01T10:32:00Z", "2024-02-29 23:59:59.1234567-03:30"]
ODD_FIELDS += [("time", it) for it in (*TIMES, *EXTRAS, "2026-02-29T10:32:00Z", "2026-03-01T10:32:00", 2e9)]
ODD_FIELDS += [("reverse_weight", it) for it in (0, 2.5, None, -1, "2")]
ODD_FIELDS += [("source", it) for it in ("", None, 1.0, True, "ü" * 2049)]


class Fields(dict):
    """An object that may repeat a key."""

    def __init__(self, pairs):
        super().__init__(pairs)
        self.items = lambda: pairs


def shuffled(rng, pairs, odd):
    pairs += [rng.choice(ODD_FIELDS)] * (odd and rng.random() < 0.5)
    return Fields(rng.sample(pairs, len(pairs)))


def update(rng, graph, odd):
    pairs = [("source", rng.choice(NAMES)), ("target", rng.choice(NAMES))]
    op = "set" if graph == "thin" and not odd else rng.choice(["set", "delete"])
    pairs += rng.sample([("weight", rng.choice(WEIGHTS)), ("op", op), ("graph", graph)], rng.randrange(4))
    if (odd or graph != "thin") and rng.random() < 0.2:
        pairs = [("link", rng.choice(NAMES)), *pairs[2 * (("op", "delete") in pairs) :]]
    if rng.random() < 0.5 and ("weight" in dict(pairs) or graph == "hops"):
        pairs.append((rng.choice(["ts", "sourc", "weights"]), rng.choice(EXTRAS)))
    if graph == "timed" and rng.random() < 0.7:
        pairs.append(("time", rng.choice(TIMES)))
    return shuffled(rng, pairs, odd)


def message(rng, graph, sort):
    odd = sort == "odd"
    items = [update(rng, graph, odd) for _ in range(rng.randrange(3))]
    wrapped = [("updates", items), *rng.sample([("graph", graph), ("id", rng.choice(EXTRAS))], rng.randrange(3))]
    document = rng.choice([items, update(rng, graph, odd), shuffled(rng, wrapped, odd)])
    layout = rng.choice([{}, {"separators": (",", ":")}, {"separators": (" ,\r\n", "\t: "), "indent": 1}])
    text = json.dumps(document, ensure_ascii=rng.random() < 0.5, **layout).encode()
    if sort != "damaged":
        return text
    at = rng.choice([rng.randrange(min(120, len(text))), len(text) - rng.randrange(min(120, len(text)))])
    return text[:at] + rng.choice(DAMAGE) + text[at + rng.choice([0, 0, 1, 1, len(text)]) :]


@pytest.mark.parametrize("seed", range(2))
def test_a_message_is_scanned_as_the_general_reader_reads_it_or_not_at_all(seed):
    rng, reader, seen = random.Random(seed), UpdateReader(GRAPHS), Counter()
    scanner = Scanner({name: Checker(name, config) for name, config in GRAPHS.items()})
    for _ in range(15_000):
        graph, sort = rng.choice(list(GRAPHS)), rng.choice(["usual", "odd", "damaged", "damaged"])
        text, default = message(rng, graph, sort), graph if sort == "usual" else rng.choice([graph, "g", None])
        scanned = scanner.read(text, default, 1.8e9)
        seen[sort, scanned is not None] += 1
        assert scanned or sort != "usual", text
        if scanned:
            try:
                expected = reader.read_document(parse_json(text), default, 1.8e9)
            except BadInputError as error:
                pytest.fail(f"the scanner took {text}: {error}")
            assert (scanned[0], list(scanned[1])) == (expected[0], list(expected[1])), text
    assert len(seen) == 5
    assert min(seen.values()) > 300


def test_text_in_a_skipped_field_is_valid_exactly_if_the_parser_says_so():
    scanner, outcomes = Scanner({"g": Checker("g", GRAPHS["g"])}), Counter()
    pieces = [bytes([byte]) for byte in b'a/u\\"\x7f\x80\xbf\xc0\xc2\xdf\xe0\xe1\xed\xef\xf0\xf4\xa0']
    pieces += [b"\\u00fc", b"\\u00g0", b"\\u0", b"\\ud83d", b"\\uDE00", b"\\ud7ff"]
    for text in itertools.chain(*(itertools.product(pieces, repeat=count) for count in (1, 2, 3))):
        message = b'{"source": 1, "target": 2, "weight": 3, "note": "%s"}' % b"".join(text)
        try:
            is_valid = bool(parse_json(message))
        except BadInputError:
            is_valid = False
        assert (scanner.read(message, "g") is not None) == is_valid, message
        outcomes[is_valid] += 1
    assert min(outcomes[True], outcomes[False]) > 100


@pytest.mark.parametrize("seed", range(4))
def test_a_batch_changes_a_graph_as_its_tuples_do(seed):
    rng, reader = random.Random(seed), UpdateReader({"g": GRAPHS["g"]})
    by_batch, by_tuples = graphs = Graph(seed % 2 == 0), Graph(seed % 2 == 0)
    for graph in graphs:
        Tree(graph, ["7"])

    def items(era):
        names = [7, "7", "007", "a\0b", "a\0c", "é", "😀", *(f"{era}-{number}" for number in range(30))]
        if rng.random() < 0.2:  # so that the numbers of vertices are used again
            return [{"op": "delete_vertex", "vertex": f"{era - 1}-{number}"} for number in range(30)]
        ends = [{"source": rng.choice(names), "target": rng.choice(names)} for _ in range(rng.choice([1, 8, 40]))]
        return [item | rng.choice([{}, {"weight": 2.5}, {"weight": -0.0}, {"op": "delete"}]) for item in ends]

    for step in range(80):
        messages = [json.dumps(items(step // 8), ensure_ascii=rng.random() < 0.5) for _ in range(rng.randint(1, 4))]
        batch = Batch.join([reader.read(message.encode())[1] for message in messages])
        assert list(GraphTable(by_batch).apply(batch)) == list(by_tuples.apply(map(short, batch)))
    assert by_batch.edge_count > 50
