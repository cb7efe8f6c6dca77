"""A source topic in memory."""

import json
from types import SimpleNamespace

import msgspec

from pathwatch.stream.config.settings import GraphConfig, HostConfig, SourceConfig
from pathwatch.stream.inputs.topics.source_topic import Fetch, SourceTopic
from pathwatch.stream.inputs.topics.status import warnings_of
from pathwatch.stream.records.import_mark import ImportMark, TopicEnd
from pathwatch.stream.records.progress import SourceProgress

HOST = HostConfig("Place", "id", "ROAD", "km")


class Topic:
    """A topic in memory, its reader, and the links that the forwarded updates leave."""

    def __init__(self, partitions=1, progress=None, kind="debezium", graph=None, **keys):
        self.source = SourceConfig("t", kind, **{"source": "a", "target": "b", "weight": "km"} | keys)
        self.graph = graph or GraphConfig(neo4j=HOST)
        self.logs = [[] for _ in range(partitions)]
        self.links, self.rejected, self.forwarded, self.lsn = {}, [], 0, 0
        self.restart(progress or SourceProgress())
        self.reader.progress.offsets |= dict.fromkeys(range(partitions), 0)

    def restart(self, progress=None):
        stored = msgspec.json.encode(progress or self.reader.progress)
        plan = SimpleNamespace(number=1, graphs={"g": SimpleNamespace(config=self.graph, homes=[0])})
        self.reader = SourceTopic(self.source, plan, "g", msgspec.json.decode(stored, type=SourceProgress))

    def append(self, partition, key, value, timestamp=1):
        key, value = (it if it is None or type(it) is bytes else json.dumps(it).encode() for it in (key, value))
        log = self.logs[partition]
        log.append(SimpleNamespace(offset=len(log), key=key, value=value, timestamp=timestamp))

    def emit(self, op, key=None, before=None, after=None, partition=None, transaction=None, ts_ms=1, **origin):
        self.lsn += 1
        origin = {"lsn": self.lsn, "txId": transaction or self.lsn} | origin
        partition = (key or 0) % len(self.logs) if partition is None else partition
        value = {"op": op, "before": before, "after": after, "source": origin, "ts_ms": ts_ms}
        self.append(partition, key and {"id": key}, value)
        if op == "d":
            self.append(partition, key and {"id": key}, None)

    def read(self, counts, now_ms=0):
        fetches = {}
        for partition, count in counts.items():
            start = self.reader.progress.offsets[partition]
            records = self.logs[partition][start : start + count]
            fetches[partition] = Fetch(list(filter(None, records)), start + len(records))
        for record in self.reader.advance(fetches, lambda at, stop: filter(None, self.logs[at][:stop][::-1]), now_ms):
            message = json.loads(record.value)
            self.rejected += [message] * (record.topic == "rejected")
            self.forwarded += record.topic == "updates"
            for update in message.get("updates", ()):
                link = update.get("link") or (update.get("source"), update.get("target"))
                if update.get("op") == "delete_links":
                    self.links.clear()
                elif update.get("op") == "delete":
                    self.links.pop(link, None)
                else:
                    self.links[link] = update.get("weight", 1)

    def unread(self):
        return [at for at, log in enumerate(self.logs) if self.reader.progress.offsets[at] < len(log)]

    def read_all(self, now_ms=0):
        while self.unread() and not self.reader.progress.is_stopped:
            self.read(dict.fromkeys(self.unread(), 100), now_ms)

    def mark(self, database="db", **fields):
        """That of an import which begins now."""
        ends = {"t": TopicEnd("", [len(log) for log in self.logs])}
        return ImportMark(id=f"{ends}", ends=ends, database=database, **fields)

    def warnings(self):
        return warnings_of(self.source, self.reader.progress)


def row(km, **others):
    return {"a": "s", "b": "t", "km": km} | others
