"""Holds the topics and Neo4j to the promise. It imports nothing of pathwatch, and goes by docs/messages.md."""

import itertools
import json
import math
import zlib
from collections import Counter, defaultdict
from typing import NamedTuple

from kafka import KafkaConsumer, TopicPartition

from tests import oracle
from tests.time_oracle import Timeline


class Logs(NamedTuple):
    updates: list
    changes: list
    rejected: list
    snapshots: list


def read_topic(bootstrap, topic):
    consumer = KafkaConsumer(bootstrap_servers=bootstrap, isolation_level="read_committed", fetch_max_wait_ms=20)
    try:
        partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
        consumer.assign(partitions)
        consumer.seek_to_beginning()
        ends, records = consumer.end_offsets(partitions), []
        while any(consumer.position(partition) < end for partition, end in ends.items()):
            records += itertools.chain(*consumer.poll(50, max_records=10_000).values())
        return sorted(records, key=lambda record: (record.partition, record.offset))
    finally:
        consumer.close()


def parse(value):
    """A good message's graph and updates. Raises for the kinds of bad message that the tests send."""
    message = json.loads(value)
    items = message if isinstance(message, list) else message.get("updates", [message])
    updates = []
    for item in items:
        op = item.get("op", "set")
        if op in ("add_root", "remove_root"):
            updates.append(
                {"op": "tick", "view": item["view"], "entry": str(item["vertex"]), "is_listed": op == "add_root"}
            )
        elif op in ("add_pair", "remove_pair"):
            pair = str(item["source"]), str(item["target"])
            updates.append({"op": "tick", "view": item["view"], "entry": pair, "is_listed": op == "add_pair"})
        else:
            names = {"set": ("source", "target"), "delete_vertex": ("vertex",), "tick": ()}
            names["delete"] = () if "link" in item else names["set"]
            assert op != "set" or item.get("weight", 1) >= 0
            updates.append(item | {name: str(item[name]) for name in names[op]})
    return (items[0] if isinstance(message, list) else message).get("graph"), updates


class Shard:
    """The fold of one shard's commits, beside a NetworkX model of its input."""

    def __init__(self, graph, number, home, directed):
        self.graph, self.number, self.home = graph, number, home
        self.timeline = Timeline(directed)
        self.model, self.time = self.timeline.model, None
        self.commit, self.offset, self.epoch = 0, -1, None
        self.rows, self.options, self.shapes = defaultdict(dict), {}, {"edges": "edges"}
        self.exact = {}  # per view, its rows as they would be without a tolerance
        self.edits = defaultdict(dict)  # per view, what updates have said of each root or pair

    def apply(self, updates, timestamp, timing):
        """`timing` is the graph's clock and its window, as they were when the message was read."""
        clock, window = timing
        self.timeline.set_window(clock and (window or math.inf))
        self.timeline.apply([({"time": timestamp} if clock == "wall" else {}) | update for update in updates])
        self.time = self.timeline.clock if clock else timestamp
        for update in (update for update in updates if "entry" in update):
            self.edits[update["view"]][update["entry"]] = update["is_listed"]

    def fold(self, records):
        for record in records:
            view = record["view"]
            if record["kind"] == "view":
                assert (record["state"] == "changed") <= (view in self.options)
                assert (record["state"] == "added") <= (view not in self.options)
                if record["state"] in ("removed", "failed"):
                    for table in (self.rows, self.options, self.shapes):
                        table.pop(view, None)
                else:
                    self.options[view], self.shapes[view] = record["options"], record["shape"]
            elif record["kind"] in ("tree", "routes", "edges"):
                assert record["kind"] == self.shapes[view]
                oracle.fold(self.rows[view], record["changes"])

    def check_rows(self, shards):
        if self.number == 0:
            assert self.rows["edges"] == oracle.edge_rows(self.model), "the edges are wrong for their offset"
        for view, options in self.options.items():
            own = {key: value for key, value in options.items() if key not in ("kind", "store", "memory_limit_mb")}
            over = own.pop("over", None)
            model = oracle.model_of(self.rows[over]) if over else self.model
            if options["kind"] == "tree":
                said = dict.fromkeys(own["roots"], True) | self.edits[view]
                own["roots"] = [vertex for vertex in said if said[vertex]]
            tolerance, rows = own.pop("tolerance", 0), self.rows[view]
            rows = self.exact[view] = oracle.exact_rows(model, rows, tolerance, **own) if tolerance else rows
            if options["kind"] == "tree":
                oracle.check_tree(model, rows, **own)
            elif options["kind"] == "index":
                said = dict.fromkeys(map(tuple, own.pop("pairs", ())), True) | self.edits[view]
                oracle.check_index(model, rows, [pair for pair in said if said[pair]], **own)
            elif options["kind"] == "lazy_tree":
                oracle.check_lazy_tree(model, self.rows[view], **own)
            elif options["kind"] == "oracle":
                oracle.check_oracle(model, self.rows[view], **own)
            elif options["kind"] == "spanner":
                oracle.check_spanner(self.model, self.rows[view], own.get("stretch", 3))
            else:
                if not over and ("targets" in own or "sources" not in own):
                    ours = [v for v in own.get("targets", self.model) if zlib.crc32(v.encode()) % shards == self.number]
                    own["targets"] = ours or [None]
                oracle.check_routes(model, rows, **own)

    def check_answer(self, asked, answer):
        """Of HTTP, as of this commit. `asked` has the graph, the view and, unless it is for all rows, the ends."""
        view, kind = asked["view"], self.options.get(asked["view"], {}).get("kind")
        rows = self.rows[view]
        assert answer["epoch"] == self.epoch
        if "rows" in answer:
            listed = {}
            for row in answer["rows"]:
                value = row.get("distance", row.get("weight"))
                oracle.fold(listed, [row | {"old": None, "new": value}])
            assert listed == rows, f"the rows of {view} are not those of commit {self.commit}"
            return
        rows = self.exact.get(view, rows)
        distance, path = math.inf if answer["distance"] is None else answer["distance"], answer["path"]
        if "links" in answer and self.number == 0:  # a renewal makes no commit, so only the weights are known
            assert [it["weight"] for it in answer["links"]] == [
                oracle.length(self.model, *arc) for arc in itertools.pairwise(path)
            ]
        wrong = f"{asked} gave {answer}, which is wrong for that commit"
        if kind == "tree":
            chain = [asked["vertex"]] if asked["vertex"] in rows else []
            while chain and rows[chain[-1]][1] is not None:
                chain.append(rows[chain[-1]][1])
            assert (distance, path or []) == (rows[chain[0]][0] if chain else math.inf, chain[::-1]), wrong
        elif kind == "routes":
            key = asked["source"], asked["target"]
            assert key[0] == key[1] or math.isclose(distance, rows.get(key, [math.inf])[0], rel_tol=1e-12), wrong
        elif self.number == 0:  # the edges of another shard may change without a commit
            options = self.options.get(view, {})
            model = oracle.model_of(rows) if kind == "spanner" else self.model
            start, end = (
                (str(options["root"]), asked["vertex"]) if "root" in options else (asked["source"], asked["target"])
            )
            hops = options.get("hops", kind == "lazy_tree")
            truth = oracle.distances(model, [start], hops=hops).get(end, math.inf)
            factor = {"lazy_tree": 1, "oracle": 2}[kind] + options["epsilon"] if "epsilon" in options else 1
            if start != end:
                assert truth * (1 - 1e-12) <= distance <= factor * truth * (1 + 1e-12), wrong
                length = sum(oracle.length(model, *arc, hops) for arc in itertools.pairwise(path)) if path else math.inf
                assert length <= distance * (1 + 1e-12), wrong
                assert not path or (path[0], path[-1]) == (start, end), wrong

    def table(self):
        return {view: dict(rows) for view, rows in self.rows.items() if rows}


def commits(records):
    """Each commit's partition and records. A commit's records stand together in their partition."""
    group = []
    for record in records:
        group.append(json.loads(record.value))
        assert record.key.decode() == group[-1]["graph"]
        assert all(group[-1][key] == group[0][key] for key in ("graph", "shard", "epoch", "commit", "offset"))
        if group[-1]["last"]:
            yield record.partition, group
            group = []
    assert not group, "a commit has no last record"


def whole_snapshots(records):
    """By graph, shard and commit. A crash can leave the beginning of one that was never finished."""
    earlier, found = defaultdict(list), {}
    for record in records:
        value, before = json.loads(record.value), earlier[record.partition, record.key]
        if value["kind"] == "snapshot":
            parts = before[len(before) - value["parts"] :]
            assert zlib.crc32(b"".join(parts)) == value["checksum"]
            found[value["graph"], value["shard"], value["commit"]] = list(map(json.loads, parts))
        before.append(record.value)
    return found


def no_clock(graph, record):
    return None, None


def check_logs(logs, directed=(), bad=None, answers=(), timing_of=no_clock):
    """`bad` are the (partition, offset) that must be rejected; by default, those that `parse` refuses.

    `answers` are from HTTP, each after what was asked. Each is held to the commit that it names.
    `timing_of` gives the clock and the window that a record of the input was read under.
    """
    unchecked = defaultdict(list)
    for asked, answer in answers:
        unchecked[asked["graph"], answer["shard"], answer["commit"]].append((asked, answer))
    by_shard, shards = defaultdict(list), {}
    for partition, records in commits(logs.changes):
        key = records[0]["graph"], records[0]["shard"]
        assert shards.setdefault(key, Shard(*key, partition, key[0] in directed)).home == partition
        by_shard[key].append(records)
    inputs = check_input(logs, shards, bad, timing_of)
    snapshots = whole_snapshots(logs.snapshots)

    for key, shard in shards.items():
        count, waiting = sum(graph == shard.graph for graph, _ in shards), inputs[key][::-1]
        for records in by_shard[key]:
            head = records[0]
            assert head["commit"] == shard.commit + 1, f"commit {head['commit']} follows {shard.commit}"
            assert head["offset"] >= shard.offset
            assert shard.epoch in (None, head["epoch"])
            shard.commit, shard.offset, shard.epoch = head["commit"], head["offset"], head["epoch"]
            while waiting and waiting[-1][0] <= shard.offset:
                shard.apply(*waiting.pop()[1:])
            shard.fold(records)
            shard.check_rows(count)
            assert head.get("time", shard.time) == shard.time, f"commit {shard.commit} has the wrong time"
            for asked, answer in unchecked.pop((*key, shard.commit), ()):
                shard.check_answer(asked, answer)
            if (*key, shard.commit) in snapshots:
                restored = Shard(*key, shard.home, False)
                restored.fold(snapshots[*key, shard.commit])
                assert (restored.table(), restored.options) == (shard.table(), shard.options)
        for _, *message in reversed(waiting):  # they made no commit, so they must have changed no row
            shard.apply(*message)
        shard.check_rows(count)
    assert not unchecked, f"answers name commits that were never published: {list(unchecked)}"
    return shards


def check_input(logs, shards, bad=None, timing_of=no_clock):
    """Each bad message is rejected once, and each good one reaches every shard once, in one order."""
    graphs = {graph for graph, _ in shards}
    refused, sent, arrived, inputs = Counter(), defaultdict(list), defaultdict(list), defaultdict(list)
    for record in logs.updates:
        origin = json.loads(dict(record.headers).get("pathwatch-origin", "null"))
        place = (origin["partition"], origin["offset"]) if origin else (record.partition, record.offset)
        try:
            assert place not in (bad or ())
            graph, updates = parse(record.value)
            graph = graph or (origin["graph"] if origin else min(graphs))
            assert graph in graphs
        except Exception:
            refused[place] = 1
            continue
        if not origin:
            sent[graph].append(place)
        key = graph, origin["shard"] if origin else 0
        if shards[key].home == record.partition:
            arrived[key].append(place)
            timestamp = (origin or {}).get("sent_at") or record.timestamp / 1000
            inputs[key].append((record.offset, updates, timestamp, timing_of(graph, record)))
    rejections = [json.loads(record.value) for record in logs.rejected]
    assert Counter((rejection["partition"], rejection["offset"]) for rejection in rejections) == refused
    assert bad is None or refused.keys() == set(bad)
    for graph, number in shards:
        assert sorted(arrived[graph, 0], key=lambda place: place[0]) == sent[graph], (
            "an update was lost, doubled or overtaken"
        )
        assert arrived[graph, number] == arrived[graph, 0]
    return inputs


def check_store(cypher, shards):
    for graph in {graph for graph, _ in shards}:
        nodes, links, cursors = defaultdict(dict), Counter(), {}
        for shard in (shard for shard in shards.values() if shard.graph == graph):
            cursors[shard.number] = [shard.epoch, shard.commit, False]
            for view, rows in shard.rows.items():
                if shard.options.get(view, {}).get("store", True):
                    for key, row in rows.items():
                        expect(nodes, links, view, shard.shapes[view], key, row)
        found = cypher("MATCH (v:Vertex {graph: $graph}) RETURN properties(v)", graph=graph)
        assert sorted((node for (node,) in found), key=lambda node: node["id"]) == [
            {"graph": graph, "id": vertex, **nodes[vertex]} for vertex in sorted(nodes)
        ]
        found = cypher(
            "MATCH (a:Vertex {graph: $graph})-[r]->(b) RETURN type(r), a.id, b.id, r.weight, r.distance, r.via",
            graph=graph,
        )
        assert Counter(map(tuple, found)) == links
        found = cypher(
            "MATCH (c:PathwatchCursor {graph: $graph}) RETURN c.shard, c.epoch, c.commit, c.partial",
            graph=graph,
        )
        assert {row[0]: row[1:] for row in found} == cursors


def expect(nodes, links, view, shape, key, row):
    kind = "EDGE" if view == "edges" else view.upper()
    if shape == "tree":
        nodes[key] |= {f"{view}_distance": row[0], f"{view}_root": row[2]}
        links.update([(kind, key, row[1], None, None, None)] if row[1] is not None else [])
    else:
        for end in key:
            nodes[end] |= {}
        links[(kind, *key, row, None, None) if shape == "edges" else (kind, *key, None, *row)] += 1
