"""One use of pathwatch on real servers: a prefix, a configuration file and worker processes."""

import json
import os
import re
import secrets
import signal
import subprocess
import time
from functools import cached_property

import neo4j
from kafka import KafkaAdminClient, KafkaProducer

from pathwatch import Client
from pathwatch.stream.client.waiting import Waiter
from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.store.store_access import connect
from tests import command
from tests.pipeline import checker


def until(condition, timeout_s=90, every_s=0.1):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every_s)
    return value


class Worker:
    def __init__(self, arguments, log_path, env, installation):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*installation.command, "worker", *map(str, arguments)],
                stderr=log,
                env=os.environ | env,
                process_group=0,
            )

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def log_head(self):
        with self._log_path.open(errors="replace") as log:
            return log.read(3000)

    @property
    def log_tail(self):
        with self._log_path.open("rb") as log:
            log.seek(max(0, self._log_path.stat().st_size - 3000))
            return log.read().decode(errors="replace")

    def says(self, text, times=1):
        until(lambda: self.log.count(text) >= times or self.process.poll() is not None)
        assert self.log.count(text) >= times
        return self

    @property
    def url(self):
        return re.search(r"answering HTTP at (\S+)", self.says("answering HTTP").log)[1]

    def signal(self, number):
        """To the engines and the store alike."""
        os.killpg(self.process.pid, number)

    def kill(self):
        if self.process.poll() is None:
            self.signal(signal.SIGKILL)
            self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0


class Deployment:
    def __init__(self, addresses, folder):
        self.addresses = addresses
        self.folder = folder
        self.prefix = f"test-{secrets.token_hex(4)}"
        self.config = folder / "pathwatch.toml"
        self.workers = []
        self._driver = neo4j.GraphDatabase.driver(
            addresses.uri, auth=("neo4j", addresses.password or ""), notifications_min_severity="OFF"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for number, worker in enumerate(self.workers):
            worker.kill()
            print(f"--- worker {number}\n{worker.log[-6000:]}")  # shown if the test fails
        self._driver.close()
        for client in ("producer", "admin"):
            if client in vars(self):
                getattr(self, client).close()

    def configure(self, graphs, store=True, file="pathwatch.toml", **kafka):
        self.stored = store
        settings = {"bootstrap": self.addresses.bootstrap, "prefix": self.prefix, **kafka}
        lines = [f"kafka.{key} = {json.dumps(value)}" for key, value in settings.items()]
        lines += [f'neo4j.uri = "{self.addresses.uri}"'] * store
        lines += [f'neo4j.password = "{self.addresses.password}"'] if store and self.addresses.password else []
        (self.folder / file).write_text("\n".join([*lines, graphs]))
        return self.folder / file

    def start(self, *arguments, config=None, env=None, installation=command.CHECKOUT):
        log_path = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(Worker(["--config", config or self.config, *arguments], log_path, env or {}, installation))
        return self.workers[-1]

    def serve(self, *arguments, **options):
        return self.start(*arguments, **options).says("serving graph")

    def run(self, *arguments, **options):
        return command.pathwatch(*arguments, cwd=self.folder, **options)

    def refusal(self, *arguments, **options):
        return command.refusal(*arguments, cwd=self.folder, **options)

    def status(self):
        return json.loads(self.run("status", "--json").stdout)

    def client(self):
        return Client.from_config(self.config)

    def send(self, updates, graph=None):
        """As one message, and wait until it is published."""
        with self.client() as client:
            client.send(updates, graph)
            client.wait()

    def settle(self):
        """Wait until all that was produced is published and stored."""
        if "producer" in vars(self):
            self.producer.flush()
        config = load_config(self.config)
        with Broker(config.kafka) as broker:
            waiter = Waiter(broker, timeout_s=150)
            progress = waiter.published(None)
            if config.neo4j:
                with connect(config.neo4j) as database:
                    waiter.stored(progress, None, database.cursors)

    @cached_property
    def producer(self):
        return KafkaProducer(
            bootstrap_servers=self.addresses.bootstrap, max_request_size=2**23, reconnect_backoff_max_ms=500
        )

    @cached_property
    def admin(self):
        return KafkaAdminClient(bootstrap_servers=self.addresses.bootstrap)

    def produce(self, message, **options):
        """As any other Kafka client would."""
        value = message if message is None or isinstance(message, bytes) else json.dumps(message).encode()
        return self.producer.send(f"{self.prefix}.updates", value, **options)

    def topic(self, name):
        return checker.read_topic(self.addresses.bootstrap, f"{self.prefix}.{name}")

    def values(self, name):
        return [json.loads(record.value) for record in self.topic(name)]

    def cypher(self, statement, **parameters):
        with self._driver.session(database="neo4j") as session:
            return session.run(statement, parameters).values()

    def system(self, statement):
        with self._driver.session(database="system") as session:
            return session.run(statement).values()

    def wipe(self):
        has_apoc = self.cypher("SHOW PROCEDURES YIELD name WHERE name = 'apoc.trigger.list'")
        if has_apoc and self.cypher("CALL apoc.trigger.list()"):
            self.system("CALL apoc.trigger.dropAll('neo4j')")
            until(lambda: not self.cypher("CALL apoc.trigger.list()"))
        self.cypher("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS")

    def logs(self):
        return checker.Logs(*map(self.topic, ("updates", "changes", "rejected", "snapshots")))

    def check(self, directed=(), bad=None, answers=(), hosted=()):
        """Hold the topics and Neo4j to the promise, and return each shard's fold.

        The rows of the `hosted` graphs are on the user's nodes, which the caller checks.
        """
        self.settle()
        shards = checker.check_logs(self.logs(), directed, bad, answers)
        if self.stored:
            checker.check_store(self.cypher, {key: it for key, it in shards.items() if key[0] not in hosted})
        return shards
