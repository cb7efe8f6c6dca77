"""A connection to Neo4j, whose errors say what is wrong in one line."""

import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import msgspec
import neo4j
from neo4j import exceptions

from pathwatch.storage import schema
from pathwatch.storage.cursor import VERSION, Cursor
from pathwatch.storage.errors import (
    BadQueryError,
    ConflictError,
    LoginError,
    NotAllowedError,
    StoreError,
    StoreUnavailableError,
    check_version,
)

TRANSIENT_CODES = ("Neo.ClientError.Transaction.", "Neo.TransientError.", "Neo.DatabaseError.")
CONFLICT_CODES = ("DeadlockDetected", "EntityNotFound")
LONGEST_TURN_S = 60


class Database:
    def __init__(
        self, uri: str, database: str, user: str, password: str | None, ca_file: str | None, transaction_rows: int
    ) -> None:
        self.transaction_rows = transaction_rows  # Neo4j holds a transaction in memory
        self._turn = threading.Lock()
        self._uri = uri
        self._database = database
        self._user = user
        self._has_password = password is not None
        tls: dict[str, Any] = {}
        if ca_file:  # the driver accepts a custom CA only if the URI's scheme does not ask for TLS
            uri = uri.replace("+s:", ":", 1)
            tls = {"encrypted": True, "trusted_certificates": neo4j.TrustCustomCAs(ca_file)}
        with self._translate_errors():
            self._driver = neo4j.GraphDatabase.driver(
                uri,
                auth=None if password is None else (user, password),
                connection_timeout=10,
                connection_acquisition_timeout=10,
                max_transaction_retry_time=0,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
                **tls,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._driver.close()

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        where = f"Neo4j at {self._uri}"
        try:
            yield
        except exceptions.AuthError:
            if not self._has_password:
                raise LoginError(
                    f"{where} needs a password; set PATHWATCH_NEO4J_PASSWORD. If `pathwatch up` has started it, "
                    "that is in .pathwatch/neo4j/password"
                ) from None
            raise LoginError(f"{where} refused the password of user {self._user!r}") from None
        except (exceptions.ServiceUnavailable, exceptions.SessionExpired, OSError) as error:
            if refusal := _certificate_refusal(error):
                raise StoreError(
                    f"{where} has a certificate that we do not trust ({refusal}); see neo4j.ca_file"
                ) from None
            raise StoreUnavailableError(f"{where} does not answer") from error
        except exceptions.Neo4jError as error:
            text = f"{where}: {' '.join((error.message or '').split()):.400}"
            if "ConstraintValidationFailed" in (error.code or ""):
                text += ", which a constraint forbids (see SHOW CONSTRAINTS)"
            if any(cause in (error.code or "") for cause in ("OutOfMemory", "TransactionTimedOut")):
                self.transaction_rows = max(1000, self.transaction_rows // 2)
            if (error.code or "").endswith(CONFLICT_CODES):
                raise ConflictError(text) from error
            if (error.code or "").endswith(("Security.Forbidden", "ForbiddenOnReadOnlyDatabase")):
                raise NotAllowedError(text) from error
            if (error.code or "").startswith(("Neo.ClientError.Statement.", "Neo.ClientError.Procedure.")):
                raise BadQueryError(text) from error
            is_transient = error.is_retryable() or (error.code or "").startswith(TRANSIENT_CODES)
            raise (StoreUnavailableError if is_transient else StoreError)(text) from error
        except exceptions.DriverError as error:
            raise StoreUnavailableError(f"{where} does not answer") from error

    @contextmanager
    def transaction(self) -> Iterator[neo4j.Transaction]:
        """The transaction is not retried: after an error, the caller reads the cursor to see what happened."""
        with (
            self._translate_errors(),
            self._driver.session(database=self._database) as session,
            session.begin_transaction(metadata={"app": "pathwatch"}) as tx,
        ):
            yield tx

    @contextmanager
    def turn(self, rows: int) -> Iterator[None]:
        """Large writes take turns, as each needs much of Neo4j's heap. A small one never waits for them."""
        has_turn = 10 * rows > self.transaction_rows and self._turn.acquire(timeout=LONGEST_TURN_S)
        try:
            yield
        finally:
            if has_turn:
                self._turn.release()

    def query(self, cypher: str, parameters: dict[str, Any] | None = None) -> tuple[list[str], list[list[Any]]]:
        """The columns and rows of a statement."""
        with self._translate_errors(), self._driver.session(database=self._database) as session:
            result = session.run(cypher, parameters)
            return list(result.keys()), result.values()

    def query_system(self, cypher: str, parameters: dict[str, Any]) -> list[list[Any]]:
        """On the system database. `$database` is the name of ours."""
        with self._translate_errors(), self._driver.session(database="system") as session:
            return session.run(cypher, parameters | {"database": self._database}).values()

    def stream(self, cypher: str, page_rows: int, parameters: dict[str, Any] | None = None) -> Iterator[list[Any]]:
        with self._translate_errors(), self._driver.session(database=self._database, fetch_size=page_rows) as session:
            yield from (record.values() for record in session.run(cypher, parameters))

    def now(self) -> int:
        """Neo4j's clock, in ms."""
        return int(self.query("RETURN timestamp()")[1][0][0])

    def ping(self) -> None:
        self.query("RETURN 1")

    def cursors(self) -> dict[tuple[str, int], Cursor]:
        cursors = [to_cursor(properties) for (properties,) in self.query(schema.READ_CURSORS)[1]]
        return {(cursor.graph, cursor.shard): cursor for cursor in cursors}

    def create_schema(self, nodes: schema.Nodes) -> None:
        for statement in nodes.schema().values():
            self._create(statement)
        if nodes.label:
            self.query("CALL db.awaitIndexes(600)")

    def create_index(self, statements: schema.Statements) -> None:
        self._create(statements.index)
        self.query("CALL db.awaitIndex($name, 600)", {"name": statements.index_name})

    def _create(self, statement: str) -> None:
        try:
            self.query(statement)
        except StoreError as error:  # IF NOT EXISTS still fails if another worker creates it at the same time
            if "AlreadyExists" not in (getattr(error.__cause__, "code", None) or ""):
                raise


def to_cursor(properties: dict[str, Any]) -> Cursor:
    try:
        check_version(properties.get("version"), VERSION)
        return msgspec.convert(properties, Cursor)
    except (msgspec.ValidationError, TypeError) as error:
        raise StoreError(f"a PathwatchCursor node in Neo4j has been edited ({error}); delete it") from None


def _certificate_refusal(error: BaseException | None) -> str | None:
    if isinstance(error, ssl.SSLCertVerificationError):
        return error.verify_message
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(_certificate_refusal, error.exceptions)), None)
    return _certificate_refusal(error.__cause__) if error else None
