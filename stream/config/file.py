"""Reads `pathwatch.toml` and the environment. Every mistake is reported by its key."""

import ipaddress
import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import msgspec

from pathwatch.errors import BadInputError
from pathwatch.files.opening.encoding import encoding_of
from pathwatch.stream.config.graphs import parse_gauges, parse_graph
from pathwatch.stream.config.local_folder import local_password
from pathwatch.stream.config.settings import (
    TOPICS,
    Config,
    GraphConfig,
    HttpConfig,
    KafkaConfig,
    Neo4jConfig,
)
from pathwatch.stream.config.tables import as_table, choices_of, convert, refuse_unknown

S = TypeVar("S", bound=msgspec.Struct)

NEO4J_SCHEMES = [scheme + tls for scheme in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")]


def load_config(path: str | os.PathLike[str]) -> Config:
    try:
        data = Path(path).read_bytes()
        document = tomllib.loads(data.decode(encoding_of(data)))
        return _with_local_password(parse_config(document, Path(path).parent), Path(path))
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


def _with_local_password(config: Config, path: Path) -> Config:
    if config.neo4j is None or config.neo4j.password:
        return config
    neo4j = msgspec.structs.replace(config.neo4j, password=local_password(path, config.neo4j.uri))
    return msgspec.structs.replace(config, neo4j=neo4j)


def parse_config(document: dict[str, Any], folder: Path) -> Config:
    refuse_unknown("", document, Config.__struct_fields__)
    kafka = parse_kafka(document.get("kafka", {}), folder)
    neo4j = None
    if "neo4j" in document or os.environ.get("PATHWATCH_NEO4J_URI"):
        neo4j = _parse_neo4j(document.get("neo4j", {}), folder)
    graphs = {name: parse_graph(name, table) for name, table in as_table("graphs", document.get("graphs", {})).items()}
    if not graphs:
        raise BadInputError("no graph is configured; add a table such as [graphs.network]")
    own_topics = [f"{kafka.prefix}.{topic}" for topic in TOPICS]
    hosted = [view for graph in graphs.values() if graph.neo4j for view in graph.stored_shapes()]
    stored = [view for graph in graphs.values() for view in graph.stored_shapes()]
    for name, graph in graphs.items():
        if twice := [view for view in graph.stored_shapes() if view in hosted and stored.count(view) > 1]:
            raise BadInputError(
                f"graphs.{name}.views.{twice[0]}: another graph has such a view, so on your nodes they would clash"
            )
        if graph.neo4j and graph.neo4j.follow:
            if neo4j is None:
                raise BadInputError(f"graphs.{name}.neo4j.follow: needs a [neo4j] table, which says where Neo4j is")
            if graph.neo4j.type in map(str.upper, stored) or (graph.neo4j.label, graph.neo4j.type) == (
                "Vertex",
                "EDGE",
            ):
                raise BadInputError(f"graphs.{name}.neo4j.type: the store writes that type, so it cannot be followed")
        if ours := [source.topic for source in graph.sources if source.topic in own_topics]:
            raise BadInputError(f"graphs.{name}.sources: {ours[0]} is pathwatch's own topic")
        if graph.shards > kafka.partitions:
            raise BadInputError(
                f"graphs.{name}.shards: each shard needs a partition, so set kafka.partitions to {graph.shards} or more"
            )
    http = None
    if "http" in document or os.environ.get("PATHWATCH_HTTP_PORT"):
        http = _parse_http(document.get("http", {}), folder, graphs)
    return Config(kafka, neo4j, graphs, http)


def _connection(kind: type[S], section: str, given: object, folder: Path) -> S:
    table = dict(as_table(section, given))
    refuse_unknown(f"{section}.", table, kind.__struct_fields__)
    for field in msgspec.structs.fields(kind):
        variable = f"PATHWATCH_{section}_{field.name}".upper()
        if value := os.environ.get(variable):
            try:
                table[field.name] = msgspec.convert(value, field.type, strict=False)
            except msgspec.ValidationError as error:
                raise BadInputError(f"the variable {variable}: {error}{choices_of(field.type, value)}") from None
        if field.name.endswith("_file") and isinstance(table.get(field.name), str):
            table[field.name] = str(folder / table[field.name])
            if not Path(table[field.name]).is_file():
                raise BadInputError(f"{section}.{field.name}: no such file: {table[field.name]}")
    return convert(kind, section, table)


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


def _parse_neo4j(table: object, folder: Path) -> Neo4jConfig:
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


def _parse_http(table: object, folder: Path, graphs: dict[str, GraphConfig]) -> HttpConfig:
    table = dict(as_table("http", table))
    gauges = parse_gauges(table.pop("gauges", []), graphs)
    http = _connection(HttpConfig, "http", table, folder)
    if not http.token and not is_loopback(http.host):
        raise BadInputError(f"http.host: {http.host!r} is not loopback, so it needs a token; set PATHWATCH_HTTP_TOKEN")
    if http.token is not None and not re.fullmatch(r"[!-~]+", http.token):
        raise BadInputError("http.token: must be ASCII letters, digits and punctuation, without spaces")
    if http.url is not None and not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?/?", http.url):
        raise BadInputError("http.url: expected http://host:port")
    refuse_unknown("http.coordinates.", http.coordinates, graphs)
    return msgspec.structs.replace(
        http, gauges=gauges, coordinates={graph: str(folder / file) for graph, file in http.coordinates.items()}
    )


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
