"""Reads `pathwatch.toml` and the environment. Every mistake is reported by its key."""

import inspect
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import msgspec

from pathwatch.engines.errors import OptionError, ViewTooLargeError
from pathwatch.engines.graph import Graph
from pathwatch.engines.kinds import KINDS
from pathwatch.engines.view import View
from pathwatch.stream.config import (
    Config,
    GraphConfig,
    HostConfig,
    KafkaConfig,
    Neo4jConfig,
    SourceConfig,
    arguments,
    option_defaults,
)
from pathwatch.stream.errors import BadInputError, suggest
from pathwatch.stream.text import encoding_of
from pathwatch.stream.updates import vertex_text

S = TypeVar("S", bound=msgspec.Struct)

GRAPH_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
VIEW_NAME = r"[a-z][a-z0-9_]{0,63}"
OUR_TOPICS = ("updates", "changes", "rejected", "snapshots", "state", "config")
NEO4J_SCHEMES = [scheme + tls for scheme in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")]


def load_config(path: str | os.PathLike[str]) -> Config:
    try:
        data = Path(path).read_bytes()
        document = tomllib.loads(data.decode(encoding_of(data)))
        return parse_config(document, Path(path).parent)
    except FileNotFoundError:
        raise BadInputError(f"{path}: no such file; `pathwatch init` writes one") from None
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise BadInputError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except RecursionError:
        raise BadInputError(f"{path}: nested too deeply") from None
    except (tomllib.TOMLDecodeError, BadInputError) as error:
        raise BadInputError(f"{path}: {error}") from None


def parse_config(document: dict[str, Any], folder: Path) -> Config:
    _refuse_unknown("", document, Config.__struct_fields__)
    kafka = parse_kafka(document.get("kafka", {}), folder)
    neo4j = None
    if "neo4j" in document or os.environ.get("PATHWATCH_NEO4J_URI"):
        neo4j = parse_neo4j(document.get("neo4j", {}), folder)
    graphs = {name: parse_graph(name, table) for name, table in _table("graphs", document.get("graphs", {})).items()}
    if not graphs:
        raise BadInputError("no graph is configured; add a table such as [graphs.network]")
    own_topics = [f"{kafka.prefix}.{topic}" for topic in OUR_TOPICS]
    hosted = [view for graph in graphs.values() if graph.neo4j for view in graph.stored_shapes()]
    stored = [view for graph in graphs.values() for view in graph.stored_shapes()]
    for name, graph in graphs.items():
        if twice := [view for view in graph.stored_shapes() if view in hosted and stored.count(view) > 1]:
            raise BadInputError(
                f"graphs.{name}.views.{twice[0]}: another graph has such a view, so on your nodes they would clash"
            )
        if ours := [source.topic for source in graph.sources if source.topic in own_topics]:
            raise BadInputError(f"graphs.{name}.sources: {ours[0]} is pathwatch's own topic")
        if graph.shards > kafka.partitions:
            raise BadInputError(
                f"graphs.{name}.shards: each shard needs a partition, so set kafka.partitions to {graph.shards} or more"
            )
    return Config(kafka, neo4j, graphs)


def parse_graph(name: str, table: object) -> GraphConfig:
    place = f"graphs.{name}"
    if not re.fullmatch(GRAPH_NAME, name):
        raise BadInputError(f"graphs.{name!r}: a graph's name is up to 64 letters, digits, '_', '.' and '-'")
    table = _table(place, table)
    _refuse_unknown(f"{place}.", table, GraphConfig.__struct_fields__)
    if "neo4j" in table:
        _refuse_unknown(f"{place}.neo4j.", _table(f"{place}.neo4j", table["neo4j"]), HostConfig.__struct_fields__)
    for at, source in enumerate(table["sources"] if isinstance(table.get("sources"), list) else ()):
        where = f"{place}.sources[{at}]"
        _refuse_unknown(f"{where}.", _table(where, source), SourceConfig.__struct_fields__)
    graph = _convert(GraphConfig, place, {**table, "views": {}})
    views = _table(f"{place}.views", table.get("views", {}))
    graph = msgspec.structs.replace(
        graph, views={view: _view(f"{place}.views.{view}", view, options) for view, options in views.items()}
    )
    _try_views(f"{place}.views", graph)
    _check_sources(place, graph)
    if graph.single_pass and graph.shards > 1:
        raise BadInputError(f"{place}.shards: a graph with a single-pass spanner cannot have shards")
    return graph


def _check_sources(place: str, graph: GraphConfig) -> None:
    topics = [source.topic for source in graph.sources]
    for at, source in enumerate(graph.sources):
        if source.topic in topics[:at]:
            raise BadInputError(f"{place}.sources[{at}].topic: {source.topic!r} is listed twice")
        if source.format == "neo4j" and not graph.neo4j:
            raise BadInputError(
                f"{place}.sources[{at}]: needs [{place}.neo4j], which says what relationships to follow"
            )
    if graph.neo4j and graph.single_pass:
        raise BadInputError(
            f"{place}.neo4j: a graph with a single-pass spanner takes no links, so it cannot be imported"
        )
    for view in graph.stored_shapes() if graph.neo4j else ():
        assert graph.neo4j is not None
        if view.upper() == graph.neo4j.type or graph.neo4j.key in (f"{view}_distance", f"{view}_root"):
            raise BadInputError(f"{place}.views.{view}: would overwrite what {place}.neo4j names; give it another name")


def _view(place: str, name: str, table: object) -> dict[str, Any]:
    if not re.fullmatch(VIEW_NAME, name) or name in ("edge", "edges"):
        raise BadInputError(f"{place}: a view's name matches {VIEW_NAME}, and is not 'edge' or 'edges'")
    view = dict(_table(place, table))
    kind = view.get("kind")
    if kind is None:
        raise BadInputError(f"{place}.kind: missing; expected one of: {', '.join(KINDS)}")
    if not isinstance(kind, str) or kind not in KINDS:
        raise BadInputError(f"{place}.kind: unknown kind {kind!r}; {suggest(str(kind), KINDS)}")
    defaults = option_defaults(kind)
    _refuse_unknown(f"{place}.", view, [*defaults, "kind", "store"])
    if not isinstance(view.get("store", True), bool):
        raise BadInputError(f"{place}.store: must be true or false")
    for option, default in defaults.items():
        if default is inspect.Parameter.empty and option not in view:
            raise BadInputError(f"{place}.{option}: missing")
        if option in KINDS[kind]._vertex_options and option in view:
            view[option] = _as_text(view[option], f"{place}.{option}")
        elif isinstance(view.get(option), dict):
            raise BadInputError(f"{place}.{option}: must not be a table")
        elif view.get(option) == float("inf"):  # which JSON could not carry
            raise BadInputError(f"{place}.{option}: must be finite; leave it out for its default")
    return view


def _as_text(vertices: object, place: str) -> object:
    """A vertex, or lists of them."""
    return [_as_text(item, place) for item in vertices] if isinstance(vertices, list) else vertex_text(vertices, place)


def _try_views(place: str, graph: GraphConfig) -> None:
    """Build them on an empty graph, as the views check their own options."""
    trial = Graph(graph.directed)
    built: dict[str, View[Any]] = {}
    spanners = [name for name, view in graph.views.items() if view["kind"] == "spanner"]
    for name in graph.build_order():
        view = graph.views[name]
        if "over" in view and view["over"] not in spanners:
            hint = suggest(str(view["over"]), spanners) if spanners else "this graph has none"
            raise BadInputError(f"{place}.{name}.over: {view['over']!r} is not a spanner view; {hint}")
        try:
            built[name] = KINDS[view["kind"]](trial, **arguments(view, built))
        except OptionError as error:
            key = f".{error.option}" if error.option in option_defaults(view["kind"]) else ""
            raise BadInputError(f"{place}.{name}{key}: {error.problem}") from None
        except ViewTooLargeError as error:
            raise BadInputError(f"{place}.{name}: {error}") from None


def _connection(kind: type[S], section: str, given: object, folder: Path) -> S:
    table = dict(_table(section, given))
    _refuse_unknown(f"{section}.", table, kind.__struct_fields__)
    for field in msgspec.structs.fields(kind):
        variable = f"PATHWATCH_{section}_{field.name}".upper()
        if value := os.environ.get(variable):
            try:
                table[field.name] = msgspec.convert(value, field.type, strict=False)
            except msgspec.ValidationError as error:
                raise BadInputError(f"the variable {variable}: {error}") from None
        if field.name.endswith("_file") and isinstance(table.get(field.name), str):
            table[field.name] = str(folder / table[field.name])
            if not Path(table[field.name]).is_file():
                raise BadInputError(f"{section}.{field.name}: no such file: {table[field.name]}")
    return _convert(kind, section, table)


def parse_kafka(table: object, folder: Path) -> KafkaConfig:
    kafka = _connection(KafkaConfig, "kafka", table, folder)
    for address in kafka.bootstrap.split(","):
        match = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", address.strip())
        if not match or not 0 < int(match[2]) < 65536:
            raise BadInputError("kafka.bootstrap: expected host:port, or several with commas between them")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,199}", kafka.prefix):
        raise BadInputError("kafka.prefix: must be up to 200 letters, digits, '_', '.' and '-'")
    if "SASL" not in kafka.security_protocol and kafka.password:
        raise BadInputError("kafka.password: needs security_protocol = 'SASL_SSL' or 'SASL_PLAINTEXT'")
    if "SASL" in kafka.security_protocol and not (kafka.user and kafka.password):
        raise BadInputError("kafka.security_protocol: SASL needs a user, and PATHWATCH_KAFKA_PASSWORD to be set")
    if "SSL" not in kafka.security_protocol and (kafka.ca_file or kafka.cert_file):
        raise BadInputError("kafka.security_protocol: certificates need 'SSL' or 'SASL_SSL'")
    return kafka


def parse_neo4j(table: object, folder: Path) -> Neo4jConfig:
    neo4j = _connection(Neo4jConfig, "neo4j", table, folder)
    try:
        uri = urlsplit(neo4j.uri)
        valid = uri.scheme in NEO4J_SCHEMES and bool(uri.hostname) and uri.port != 0
    except ValueError:
        valid = False
    if "@" in neo4j.uri:
        raise BadInputError("neo4j.uri: must not hold credentials; set neo4j.user and PATHWATCH_NEO4J_PASSWORD")
    if not valid:
        raise BadInputError(f"neo4j.uri: expected scheme://host:port with one of: {', '.join(NEO4J_SCHEMES)}")
    if neo4j.ca_file and not uri.scheme.endswith("+s"):
        raise BadInputError("neo4j.ca_file: needs a uri that starts with bolt+s:// or neo4j+s://")
    return neo4j


def _table(place: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise BadInputError(f"{place}: must be a table")
    return value


def _refuse_unknown(place: str, table: dict[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            raise BadInputError(f"{place}{key}: unknown key; {suggest(key, known)}")


def _convert(kind: type[S], place: str, table: dict[str, Any]) -> S:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$")
        raise BadInputError(f"{place}{key.rstrip('`')}: {problem[0].lower()}{problem[1:]}") from None
