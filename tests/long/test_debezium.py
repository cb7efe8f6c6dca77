"""A real Debezium follows a real PostgreSQL, as docs/your-topics.md configures it. The graphs must equal the tables."""

import json
import math
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest

from tests import oracle
from tests.long.change_capture import connect, postgres
from tests.pages import blocks
from tests.pipeline import checker
from tests.pipeline.deployment import until

SQL = {path.stem: path.read_text() for path in Path(__file__).with_name("debezium").glob("*.sql")}
MENDED_CHANGES = """
    update coded_full set code='y', km=9 where id=1; update toast_full set km=2; delete from nopk_keyed where km=5;
    delete from mixed where id=2; insert into mixed values (3,2.0,7,1);
    update parted set km=9 where id=1; update parted set id=3 where id=20; insert into parted values (21,'u','v',1);
"""


def uuid(number):
    return f"00000000-0000-0000-0000-{number:012}"


class Table(NamedTuple):
    root: str = "s"
    keys: str = 'source = "a", target = "b", weight = "km"'
    edges: str = "select a::text, b::text, km from {0}"  # what the graph must be


CLOSED = Table(keys=Table().keys + ", closed = true")
CODED = Table(keys=Table().keys + ', link = "code"')
TABLES = {
    "roads": Table(),
    "free": Table(uuid(1)),
    "comp": Table("1"),
    "dflt": CLOSED,
    "ways": Table(
        "1",
        'weight = "cost", reverse_weight = "reverse_cost", closed = true',
        "select source::text a, target::text b, cost km from ways union all "
        "select target::text, source::text, reverse_cost from ways",
    ),
    "numids": Table("1"),
    "nulls": CLOSED,
    "trunc": Table(),
    "chars": Table(edges="select a::text, b::text, extract(epoch from km) * 1e6 km from chars"),
    "defer": Table(),
    "coded_full": CODED,
    "toast_full": Table("x" * 3000),
    "nopk_keyed": Table(),
    "parted": Table(),
    "times": Table("2024-02-29T12:00:01.25", edges="select to_json(a) a, to_json(b) b, km::numeric from times"),
    "mixed": Table("1", edges="select trim_scale(a)::text a, b::text, km from mixed"),
}
UNFOLLOWABLE = {"coded": CODED, "toast": Table(), "nopk": Table()}


def random_change(rng):
    def names():
        return [f"'{rng.choice('stuvwxyz')}'" for _ in range(2)]

    def numbers():
        return [rng.choice([1, 2, 3, 4, 5, 300, 40_000, 9007199254]) for _ in range(2)]

    def maybe_closed():
        return rng.choice([km, km, km, "null", -1, "'Infinity'"])

    key, other_key, km = rng.randrange(1, 25), rng.randrange(1, 25), rng.randrange(1, 80) / 8
    rows = {
        "roads": [key, *names(), km + 0.001],
        "free": [*(f"'{uuid(it)}'" for it in (key, *numbers())), f"{km} / 3"],
        "dflt": [key, *names(), rng.choice([km, "null", "default"])],
        "ways": [key, *numbers(), maybe_closed(), maybe_closed()],
        "numids": [key, *numbers(), km + 0.1],
        "nulls": [key, *names(), maybe_closed()],
        "parted": [key, *names(), maybe_closed()],
        "trunc": [key, *names(), key],
        "chars": [key, *names(), f"'{km} minutes'"],
        "coded_full": [key, f"'{key}-{other_key}'", *names(), other_key],
        "toast_full": [key, f"repeat('{rng.choice('xy')}', 3000)", names()[0], other_key],
    }
    table, roll = rng.choice([*rows, "trunc", "trunc", "comp", "nopk_keyed", "defer"]), rng.random()
    if table == "comp":
        a, b = numbers()
        insert = f"insert into comp values ({a}, {b}, {km}) on conflict (a, b) do update set km = excluded.km"
        return insert if roll < 0.7 else f"delete from comp where a = {a}"
    if table == "nopk_keyed":
        a, b = names()
        insert = f"insert into nopk_keyed select {a}, {b}, {key} except select * from nopk_keyed"
        return insert if roll < 0.7 else f"delete from nopk_keyed where a = {a} and km < {key}"
    if table == "defer":  # with weights that tell the rows apart
        insert = f"insert into defer select max(id) + 1, {', '.join(names())}, max(km) + 1 from defer"
        return insert if roll < 0.6 else f"update defer set id = id + {rng.choice([1, -1, 2])}"
    if table == "trunc" and roll < 0.12:
        reload = f"insert into trunc select n, 's', 'v' || n + {key}, n from generate_series(1, {other_key}) n"
        return rng.choice(["truncate trunc", f"begin; truncate trunc; {reload}; commit"])
    row = rows[table]
    if roll < 0.3:
        return f"delete from {table} where id = {row[0]}"
    if roll < 0.4 and table not in ("free", "coded_full"):
        return f"update {table} set id = {other_key} where id = {key} and {other_key} not in (select id from {table})"
    if roll < 0.5 and table != "ways":
        return f"update {table} set km = {row[-1]} where id = {row[0]}"
    columns = {"ways": "source, target, cost, reverse_cost", "coded_full": "code, a, b, km"}.get(table, "a, b, km")
    values = ", ".join(map(str, row[1:]))
    return f"insert into {table} values ({row[0]}, {values}) on conflict (id) do update set ({columns}) = ({values})"


def documented_settings(block):
    return dict(line.split("=", 1) for line in blocks("docs/your-topics.md", "properties")[block].splitlines())


def documented_connector(server, name):
    place = {"database.hostname": "127.0.0.1", "database.port": server.port, "database.dbname": name}
    return documented_settings(0) | place | {"topic.prefix": name}


class Shop:
    """A database, its connector's settings, and a graph for each of its tables."""

    def __init__(self, deployment, server, partitions):
        self.deployment, self.server, self.name = deployment, server, deployment.prefix.replace("-", "_")
        server.run("postgres", f"create database {self.name}")
        self.run(SQL["schema"] + SQL["mended"])
        self.connector = documented_connector(server, self.name) | {
            "topic.creation.default.partitions": partitions,
            "message.key.columns": "public.nopk_keyed:a,b,km",
        }
        graphs = (
            f"""[graphs.{name}]
            directed = true
            views.near = {{ kind = "tree", roots = ["{table.root}"] }}
            sources = [{{ topic = "{self.name}.public.{name}", format = "debezium", {table.keys} }}]"""
            for name, table in (TABLES | UNFOLLOWABLE).items()
        )
        deployment.configure("\n".join(graphs), store=False)

    def run(self, script):
        return self.server.run(self.name, script).strip()

    def is_streaming(self):
        return self.run("select count(*) from pg_stat_replication where state = 'streaming'") == "1"

    def settle(self):
        """Until Kafka has every change so far, and the graphs have too."""
        now = self.run("select pg_current_wal_insert_lsn()")
        flushed = f"insert into ticks default values; select confirmed_flush_lsn > '{now}' from pg_replication_slots"
        until(lambda: self.run(flushed) == "t", every_s=0.3)
        until(lambda: not any(graph["source_lag"] for graph in self.deployment.status()["graphs"]))
        self.deployment.settle()

    def model(self, name):
        rows = self.server.rows(self.name, TABLES[name].edges.format(name))
        edges = [(row["a"], row["b"], float(row["km"])) for row in rows if None not in row.values()]
        model = nx.DiGraph()
        # Of parallel rows the shortest comes last, and so stays.
        oracle.apply(model, sorted((it for it in edges if 0 <= it[2] < math.inf), key=lambda it: -it[2]))
        return model

    def check(self):
        self.settle()
        shards = {name: checker.Shard(name, 0, 0, True) for name in TABLES | UNFOLLOWABLE}
        for _, records in checker.commits(self.deployment.topic("changes")):
            shards[records[0]["graph"]].fold(records)
        for name, table in TABLES.items():
            model = self.model(name)
            assert shards[name].rows["edges"] == oracle.edge_rows(model), name
            oracle.check_tree(model, shards[name].rows["near"], [table.root])
        return shards

    def problems(self):
        return {graph["graph"]: graph["problems"] for graph in self.deployment.status()["graphs"] if graph["problems"]}

    def rejections(self):
        reasons = {}
        for rejection in self.deployment.values("rejected"):
            reasons.setdefault(rejection["topic"].rpartition(".")[2], set()).add(rejection["reason"])
        return reasons


@pytest.mark.parametrize("partitions", [1, 3])
def test_the_graphs_equal_the_tables(deployment, tmp_path, partitions):
    rng = random.Random(partitions)
    changes = [f"{random_change(rng)}; select pg_sleep(0.01);\n" for _ in range(1000)]
    with postgres(tmp_path / "postgres.log") as server:
        shop = Shop(deployment, server, partitions)
        worker = deployment.start()
        with connect(tmp_path / "connect", deployment.addresses.bootstrap, [shop.connector]):
            until(shop.is_streaming)
            worker.says("serving graph")
            shop.check()

            shop.run(SQL["changes"] + MENDED_CHANGES + "delete from coded where id = 1;")
            shards = shop.check()
            assert "were rejected" in shop.problems()["nulls"][0]
            shop.run("delete from nulls where b is null")
            assert shards["toast"].rows["edges"] == {("x" * 3000, "s"): 1}
            assert shards["coded"].rows["edges"] == {("s", "t"): 1, ("s", "u"): 1}

            def forwarded():
                return len(deployment.topic("updates"))

            with ThreadPoolExecutor(1) as pool:
                before, changing = forwarded(), pool.submit(shop.run, "".join(changes[:600]))
                until(lambda: forwarded() > before + 300)
                worker.kill()
                changing.result()
            deployment.serve()
            shop.check()
            shop.run("".join(changes[600:]))
            shop.check()
            shop.run("truncate parted; insert into parted values (30,'s','z',1)")
            shop.check()

    causes = {
        "nulls": "'b' is null",
        "parted": "set closed = true",
        "toast": "REPLICA IDENTITY FULL",
        "coded": "REPLICA IDENTITY FULL",
        "defer": "deferrable primary key",
    }
    rejections = shop.rejections()
    assert rejections.keys() == causes.keys(), rejections
    assert all(cause in reason for name, cause in causes.items() for reason in rejections[name]), rejections
    problems = shop.problems()
    # With several partitions, the id that a row of `coded_full` gives up may reach another row out of order.
    assert problems.keys() == {"nopk", "toast", "coded", "defer", *["coded_full"][: partitions - 1]}, problems
    assert ["NOT DEFERRABLE" in problem for problem in problems["defer"]] == [True]
    assert all("were rejected" in problems[name][0] for name in ("toast", "coded"))
    assert ["rows without a key" in problem for problem in problems["nopk"]] == [True]


def test_a_null_closes_a_flattened_row_and_a_converter_that_hides_it_is_a_problem(deployment, tmp_path):
    name = deployment.prefix.replace("-", "_")
    variants = {"flattened": documented_settings(1), "careless": {"value.converter.replace.null.with.default": "true"}}
    graphs = (
        f'graphs.{graph}.sources = [{{ topic = "{name}_{graph}.public.dflt", format = "debezium", {CLOSED.keys} }}]'
        for graph in variants
    )
    deployment.configure("\n".join(graphs), store=False)

    def shards():
        return {shard["graph"]: shard for shard in deployment.status()["graphs"]}

    with postgres(tmp_path / "postgres.log") as server:
        server.run("postgres", f"create database {name}")
        server.run(name, "create table dflt(id int primary key, a text, b text, km double precision default 1)")
        server.run(name, "insert into dflt values (1,'s','t',5),(2,'s','u',5),(3,'s','v',5)")
        own_names = ("name", "slot.name", "publication.name", "topic.prefix")
        connectors = [
            documented_connector(server, name) | dict.fromkeys(own_names, f"{name}_{graph}") | settings
            for graph, settings in variants.items()
        ]
        with connect(tmp_path / "connect", deployment.addresses.bootstrap, connectors):
            deployment.serve()
            until(lambda: [shard["edges"] for shard in shards().values()] == [3, 3])
            server.run(name, "update dflt set km = null where id = 1; delete from dflt where id = 2")
            until(lambda: (shards()["flattened"]["edges"], shards()["careless"]["edges"]) == (1, 2))
    assert shards()["flattened"]["problems"] == []
    assert ["replace.null.with.default" in problem for problem in shards()["careless"]["problems"]] == [True]


def test_a_deletion_that_kafka_compacts_away_unread_is_a_problem(deployment):
    topic = f"{deployment.prefix}-compacted"
    settings = {"cleanup.policy": "compact", "delete.retention.ms": 1, "segment.ms": 1, "min.cleanable.dirty.ratio": 0}
    configs = {name: str(value) for name, value in settings.items()}
    deployment.admin.create_topics({topic: {"num_partitions": 1, "configs": configs}})

    def send(key, weight):
        row = weight and json.dumps({"source": "s", "target": key, "weight": weight}).encode()
        deployment.producer.send(topic, row, key.encode()).get()

    def shard():
        return deployment.status()["graphs"][0]

    def tombstone_is_gone():
        send("padding", 1)  # the last segment is never compacted
        return all(record.value for record in checker.read_topic(deployment.addresses.bootstrap, topic))

    send("deleted", 1)
    deployment.configure(f'[graphs.g]\nsources = [{{ topic = "{topic}", format = "debezium" }}]', store=False)
    worker = deployment.serve()
    until(lambda: shard()["edges"] == 1)
    assert shard()["problems"] == []
    worker.stop()
    send("deleted", None)
    until(tombstone_is_gone, timeout_s=150, every_s=1)
    deployment.serve()
    until(lambda: shard()["edges"] == 2)
    assert ["may have edges that were deleted" in problem for problem in shard()["problems"]] == [True]
