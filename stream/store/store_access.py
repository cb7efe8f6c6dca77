"""Connects to the configured Neo4j, and chooses the nodes on which rows are stored."""

from collections.abc import Mapping

from pathwatch.storage import host
from pathwatch.storage.database import Database
from pathwatch.storage.schema import Nodes
from pathwatch.stream.config.settings import GraphConfig, Neo4jConfig


def connect(config: Neo4jConfig) -> Database:
    return Database(config.uri, config.database, config.user, config.password, config.ca_file, config.transaction_rows)


def nodes_of(config: GraphConfig) -> Nodes:
    return Nodes(config.neo4j.label, config.neo4j.key) if config.neo4j else Nodes()


def check_names(database: Database, graphs: Mapping[str, GraphConfig]) -> None:
    for name, config in graphs.items():
        if config.neo4j:
            host.check_names(database, name, nodes_of(config), config.stored_shapes())
