"""A connection to Neo4j, whose errors say what is wrong in one line."""

import copy
import math
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec
import neo4j
from neo4j import exceptions

from pathwatch.errors.waits import Wait, Waits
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
PAGE_ROWS = 10_000
SLOWEST_COMMIT_ROWS_PER_S = 10_000
LOCK_HINT = "; `SHOW TRANSACTIONS` tells who holds a lock that it needs"


@dataclass
class _Heap:
    """Neo4j holds a transaction in memory, so all that share a connection also share these limits."""

    transaction_rows: int
    turn: threading.Lock = field(default_factory=threading.Lock)


class Transaction:
    def __init__(self, tx: neo4j.Transaction, wait: Wait) -> None:
        self._tx, self._wait = tx, wait
        self.rows_sent = 0

    def run(self, cypher: str, **parameters: Any) -> list[neo4j.Record]:
        self.rows_sent += len(parameters.get("rows", ()))
        return list(_records(self._tx.run(cypher, parameters), PAGE_ROWS, self._wait))


class Database:
    def __init__(
        self, uri: str, database: str, user: str, password: str | None, ca_file: str | None, transaction_rows: int
    ) -> None:
        self.waits = Waits("pathwatch")
        self._heap = _Heap(transaction_rows)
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

    def watched_by(self, waits: Waits) -> Self:
        """The same connection, with its calls registered in these waits."""
        watched = copy.copy(self)
        watched.waits = waits
        return watched

    @property
    def transaction_rows(self) -> int:
        return self._heap.transaction_rows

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
                self._heap.transaction_rows = max(1000, self.transaction_rows // 2)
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
    def _session(self, purpose: str, database: str, **options: Any) -> Iterator[tuple[neo4j.Session, Wait]]:
        """Every call to Neo4j goes through here, so that none can hang unnoticed."""
        with (
            self.waits.waiting_for(f"Neo4j to {purpose}{LOCK_HINT}") as wait,
            self._translate_errors(),
            self._driver.session(database=database, **options) as session,
        ):
            yield session, wait

    @contextmanager
    def transaction(self, purpose: str, **metadata: str) -> Iterator[Transaction]:
        """The transaction is not retried: after an error, the caller reads the cursor to see what happened.

        `purpose` follows "waiting for Neo4j to".
        """
        with (
            self._session(purpose, self._database, fetch_size=PAGE_ROWS) as (session, wait),
            session.begin_transaction(metadata={"app": "pathwatch", **metadata}) as tx,
        ):
            yield (transaction := Transaction(tx, wait))
            wait.renew(extra_s=transaction.rows_sent / SLOWEST_COMMIT_ROWS_PER_S)

    @contextmanager
    def turn(self, rows: int) -> Iterator[None]:
        """Large writes take turns, as each needs much of Neo4j's heap. A small one never waits for them."""
        has_turn = 10 * rows > self.transaction_rows and self._heap.turn.acquire(timeout=LONGEST_TURN_S)
        try:
            yield
        finally:
            if has_turn:
                self._heap.turn.release()

    def query(self, cypher: str, parameters: dict[str, Any] | None = None) -> tuple[list[str], list[list[Any]]]:
        """The columns and rows of a statement."""
        with self._session(_to_answer(cypher), self._database) as (session, _):
            result = session.run(cypher, parameters)
            return list(result.keys()), result.values()

    def query_system(self, cypher: str, parameters: dict[str, Any]) -> list[list[Any]]:
        """On the system database. `$database` is the name of ours."""
        with self._session(_to_answer(cypher), "system") as (session, _):
            return session.run(cypher, parameters | {"database": self._database}).values()

    def stream(
        self, cypher: str, parameters: dict[str, Any] | None = None, page_rows: int = PAGE_ROWS
    ) -> Iterator[list[Any]]:
        with self._session(_to_answer(cypher), self._database, fetch_size=page_rows) as (session, wait):
            yield from (record.values() for record in _records(session.run(cypher, parameters), page_rows, wait))

    def now(self) -> int:
        """Neo4j's clock, in ms."""
        return int(self.query("RETURN timestamp()")[1][0][0])

    def ping(self) -> None:
        self.query("RETURN 1")

    def cursors(self) -> dict[tuple[str, int], Cursor]:
        cursors = [to_cursor(properties) for (properties,) in self.query(schema.READ_CURSORS)[1]]
        return {(cursor.graph, cursor.shard): cursor for cursor in cursors}


def _to_answer(cypher: str) -> str:
    return f"answer '{' '.join(str(cypher).split()):.80}'"


def _records(result: neo4j.Result, page_rows: int, wait: Wait) -> Iterator[neo4j.Record]:
    """Each page is progress, and the time that the caller spends on it is no wait."""
    while page := result.fetch(page_rows):
        wait.renew(extra_s=math.inf)
        try:
            yield from page
        finally:
            wait.renew()
    wait.renew()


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
