"""Creates and drops our indexes and constraints. Any number of threads and workers may create one at the same time.

It polls `SHOW INDEXES`. `db.awaitIndexes` and `db.awaitIndex` hold a lock while they wait, and a constraint that is
being created needs that lock to finish. Neo4j does not detect this deadlock.
"""

import random
import time
from collections.abc import Iterable
from typing import NamedTuple

from pathwatch.storage import schema
from pathwatch.storage.database import Database
from pathwatch.storage.errors import ConflictError, StoreError
from pathwatch.storage.schema import Index, quoted

ATTEMPTS = 3  # a change can fail because another worker makes the same one
LONGEST_PAUSE_S = 1


class _Found(NamedTuple):
    name: str
    state: str
    constraint: str | None
    failure: str


def create(database: Database, indexes: Iterable[Index]) -> None:
    """Returns once each is online. An equivalent index of the user's does as well."""
    for index in indexes:
        with database.waits.waiting_for(f"the index on {index} to come online; see `SHOW INDEXES`"):
            _create(database, index)


def _create(database: Database, index: Index) -> None:
    attempts, pause_s = 0, 0.02
    failure = StoreError(f"Neo4j has another index or constraint with the name {index.name}; drop that one")
    while (found := _find(database, index)) is None or not _is_ready(found, index):
        if found and found.state == "FAILED":
            failure = StoreError(f"Neo4j could not build the index {found.name} on {index}: {found.failure}")
            if found.name != index.name:
                raise failure
        if found is None or _is_broken(database, index, found):
            if attempts >= ATTEMPTS:
                raise failure
            try:
                _replace(database, index, found)
                attempts += 1
            except ConflictError:
                pass
            except StoreError as error:
                attempts, failure = attempts + 1, error
        time.sleep(random.uniform(0, pause_s))  # at random, so that two workers do not conflict again
        pause_s = min(LONGEST_PAUSE_S, 1.5 * pause_s)


def _find(database: Database, index: Index) -> _Found | None:
    _, rows = database.query(
        "SHOW RANGE INDEXES YIELD name, state, owningConstraint, failureMessage, entityType, labelsOrTypes, properties "
        "WHERE entityType = $entity AND labelsOrTypes = [$label] AND properties = $properties "
        "RETURN name, state, owningConstraint, left(split(coalesce(failureMessage, ''), '\\n')[0], 300)",
        {"entity": index.entity, "label": index.label, "properties": list(index.properties)},
    )
    return _Found(*rows[0]) if rows else None


def _lacks_constraint(found: _Found, index: Index) -> bool:
    return index.is_unique and found.name == index.name and found.constraint is None


def _is_ready(found: _Found, index: Index) -> bool:
    return found.state == "ONLINE" and not _lacks_constraint(found, index)


def _is_broken(database: Database, index: Index, found: _Found) -> bool:
    """Whether it has failed, or is what an interrupted `CREATE CONSTRAINT` leaves: an index that never comes online."""
    if found.state == "FAILED":
        return True
    if not _lacks_constraint(found, index):
        return False
    creators = "SHOW TRANSACTIONS YIELD metaData WHERE metaData.creates = $name RETURN metaData"
    # It looks again, as the creator may have finished just now.
    return not database.query(creators, {"name": index.name})[1] and _find(database, index) == found


def _replace(database: Database, index: Index, broken: _Found | None) -> None:
    if broken:
        _drop(database, "CONSTRAINT" if broken.constraint else "INDEX", index.name)
    with database.transaction(f"create the index on {index}", creates=index.name) as tx:
        tx.run(index.creation())


def _drop(database: Database, kind: str, name: str) -> None:
    database.query(f"DROP {kind} {quoted(name)} IF EXISTS")


def drop_unused(database: Database) -> None:
    """Drop those of our indexes and constraints that no remaining graph needs."""
    cursors = database.cursors().values()
    needed = {index.name for cursor in cursors for index in cursor.nodes.indexes()}
    needed |= {schema.RouteStatements.index_name_of(view) for cursor in cursors for view in cursor.shapes}
    for kind, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
        for (name,) in database.query(f"SHOW {plural} YIELD name WHERE name STARTS WITH 'pathwatch_' RETURN name")[1]:
            if name not in needed and schema.is_our_name(name):
                _drop(database, kind, name)
