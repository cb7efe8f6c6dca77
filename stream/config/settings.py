"""What `pathwatch.toml` holds. `file` reads and checks it."""

import sys
import zlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field

from pathwatch.engines.core.table import Table
from pathwatch.engines.kinds import KINDS, Kind
from pathwatch.errors import PathwatchError
from pathwatch.updates.durations import seconds_in
from pathwatch.updates.rules import GraphRules

Positive = Annotated[int, Meta(ge=1, le=2**31 - 1)]
Amount = Annotated[float, Meta(ge=0, le=sys.float_info.max)]
# A backslash could spell a backtick, which would end the name in Cypher.
Name = Annotated[str, Meta(pattern=r"^[^`\\\x00-\x1f]{1,200}$")]

TimeUnit = Literal["s", "ms", "us", "ns"]

# In order of creation. "updates" is last, because a worker that is assigned one of its partitions uses the same
# partition of the other topics.
TOPICS = ("config", "changes", "snapshots", "checkpoints", "state", "rejected", "alerts", "updates")
EDGES = "edges"  # the name under which a graph's own edges are published
LEVELS = ("unreachable", "above", "below")
CONDITIONS = (*LEVELS, "changed_by", "changed_by_share", "route_changed")


class KafkaConfig(Struct, frozen=True):
    bootstrap: str = "127.0.0.1:9092"
    prefix: str = "pathwatch"
    partitions: Annotated[int, Meta(ge=1, le=1024)] = 1
    replication_factor: Annotated[int, Meta(ge=1, le=99)] | None = None  # None leaves it to the brokers
    history_hours: Annotated[float, Meta(ge=0, le=1e6)] = 24
    snapshot_after_mb: Annotated[float, Meta(gt=0, le=1e6)] = 8
    compression: Literal["none", "gzip", "snappy", "lz4", "zstd"] = "none"
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    user: str | None = None
    password: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __repr__(self) -> str:  # without the password
        return f"KafkaConfig(bootstrap={self.bootstrap!r}, prefix={self.prefix!r})"


class Neo4jConfig(Struct, frozen=True):
    uri: str = "bolt://127.0.0.1:7687"
    database: str = "neo4j"
    user: str = "neo4j"
    password: str | None = None
    ca_file: str | None = None
    transaction_rows: Positive = 250_000

    def __repr__(self) -> str:  # without the password
        return f"Neo4jConfig(uri={self.uri!r})"


class GaugeConfig(Struct, frozen=True):
    """Rows whose distances are metrics."""

    graph: str
    view: str
    vertices: list[str] | None = None
    pairs: list[tuple[str, str]] | None = None


class HttpConfig(Struct, frozen=True):
    port: Annotated[int, Meta(ge=0, le=65535)] = 6066  # 0 picks a free port
    host: str = "127.0.0.1"
    token: str | None = None
    url: str | None = None  # the address at which other workers reach this one
    coordinates: dict[str, str] = {}  # per graph, a file
    gauges: list[GaugeConfig] = []

    def __repr__(self) -> str:  # without the token
        return f"HttpConfig(host={self.host!r}, port={self.port!r})"


class HostConfig(Struct, frozen=True):
    """The *host* graph: the user's own graph in Neo4j, on whose nodes the rows are stored."""

    label: Name
    key: Name
    type: Name
    weight: Name | None = None
    time: Name | None = None
    time_unit: TimeUnit | None = None
    time_zone: str | None = None
    follow: bool = False


class SourceConfig(Struct, frozen=True):
    """Another system's topic. `source`, `target`, `weight`, `link`, `time` and `op` name the fields of its records."""

    topic: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,249}$")]
    format: Literal["debezium", "neo4j", "json"]
    source: str = "source"
    target: str = "target"
    weight: str = "weight"
    link: str | None = None
    time: str | None = None
    time_unit: TimeUnit | None = None
    time_zone: str | None = None
    op: str | None = None
    delete_values: tuple[str | int | bool, ...] = ("delete",)
    closed: bool = False  # a weight that is null, infinite or negative removes the edge
    reverse_weight: str | None = None  # the field with the weight of the way back
    partial: bool = False  # the user accepts that the topic lost records before they were read
    keyless: bool = False  # the user accepts that rows without an id are told apart only by their ends


class AlertConfig(Struct, frozen=True, omit_defaults=True):
    """A rule. It has exactly one of the `CONDITIONS`."""

    view: str
    vertices: list[str] | None = None
    pairs: list[tuple[str, str]] | None = None
    unreachable: bool | None = None
    above: Amount | None = None
    below: Amount | None = None
    changed_by: Amount | None = None
    changed_by_share: Amount | None = None
    route_changed: bool | None = None
    for_: str | None = field(default=None, name="for")
    keep_firing_for: str | None = None

    @property
    def conditions(self) -> list[str]:
        return [name for name in CONDITIONS if getattr(self, name) is not None]

    @property
    def delays(self) -> tuple[float, float]:
        """For how many seconds a row waits before it fires, and before it clears."""
        return seconds_in(self.for_ or "0s"), seconds_in(self.keep_firing_for or "0s")


class GraphConfig(GraphRules, frozen=True):
    shards: Positive = 1
    max_vertices: Positive = 100_000_000
    max_edges: Positive = 500_000_000
    max_links: Positive = 500_000_000
    max_roots: Positive = 100_000_000
    max_pairs: Positive = 10_000_000
    alerts: dict[str, AlertConfig] = {}
    sources: list[SourceConfig] = []
    neo4j: HostConfig | None = None
    store_edges: bool = True

    @property
    def is_followed(self) -> bool:
        """Whether writes in Neo4j become its updates."""
        return bool(self.neo4j and self.neo4j.follow)

    @property
    def has_timers(self) -> bool:
        return any(any(rule.delays) for rule in self.alerts.values())

    @property
    def needs_time(self) -> bool:
        return super().needs_time or self.has_timers

    def stored_shapes(self) -> dict[str, str]:
        """Per view that goes to Neo4j, the name of its shape."""
        return {
            name: view_kind(view["kind"]).shape.name for name, view in self.views.items() if view.get("store", True)
        }

    def build_order(self) -> list[str]:
        """The views' names, with those that run over a spanner last."""
        return sorted(self.views, key=lambda name: "over" in self.views[name])

    def unsharded(self) -> "GraphConfig":
        return msgspec.structs.replace(self, shards=1)

    def effective(self) -> "GraphConfig":
        """With all defaults spelt out, for comparing."""
        return msgspec.structs.replace(self, views={name: effective(view) for name, view in self.views.items()})


class Config(Struct, frozen=True):
    kafka: KafkaConfig = KafkaConfig()
    neo4j: Neo4jConfig | None = None
    graphs: dict[str, GraphConfig] = {}
    http: HttpConfig | None = None


def shard_of(target: str, shards: int) -> int:
    """The shard that holds the routes to this target, in a view that is split across shards."""
    return zlib.crc32(target.encode()) % shards


def own_options(view: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of a view's class. A worker needs the exact changes, and applies `tolerance` itself."""
    return {key: value for key, value in view.items() if key not in ("kind", "store", "tolerance")}


def arguments(view: dict[str, Any], built: Mapping[str, Table]) -> dict[str, Any]:
    """The keyword arguments, with the spanner that `over` names in place of its name."""
    return own_options(view) | ({"over": built[view["over"]].view} if "over" in view else {})


def view_kind(kind: str) -> Kind:
    """Look up a kind of view. A name that was read from Kafka may come from a later release, and be unknown."""
    if kind not in KINDS:
        raise PathwatchError(f"a later pathwatch has configured a view of the kind {kind!r}: upgrade this one")
    return KINDS[kind]


def is_divisible(view: dict[str, Any]) -> bool:
    """Whether the view's rows are split across shards by target."""
    return view_kind(view["kind"]).table.is_divisible(own_options(view))


def effective(view: dict[str, Any]) -> dict[str, Any]:
    """A view's options with all defaults spelt out."""
    return {"store": True, "tolerance": 0, **view_kind(view["kind"]).option_defaults(), **view}


def takes_trials(view: dict[str, Any]) -> bool:
    """Whether a what-if covers the view."""
    return view_kind(view["kind"]).table.is_exact and "over" not in view
