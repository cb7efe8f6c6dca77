"""The store's errors. Each message is one line, written for the user."""

from pathwatch.errors import BadInputError, PathwatchError, ReopenError, UnavailableError


class StoreError(PathwatchError):
    pass


class StoreUnavailableError(StoreError, UnavailableError):
    """Neo4j does not answer, or cannot serve us just now."""


class ConflictError(StoreUnavailableError):
    """A transaction was rolled back because of another one, and can be tried again at once."""


class LoginError(StoreError):
    """Neo4j wants a password, or another one."""


class NotAllowedError(StoreError):
    """Our Neo4j user lacks a privilege."""


class TriggerError(StoreError):
    """Neo4j is not set up for triggers."""


class BadQueryError(StoreError, BadInputError):
    """A user's Cypher query is invalid."""


class CursorMovedError(StoreError, ReopenError):
    """Someone else has written, or wiped, the shard since we read its cursor."""


class RowsMissingError(StoreError):
    """Neo4j lacks rows that its cursor says it has."""


class CollisionError(StoreError, BadInputError):
    """A view would write a relationship type or a property that the user's own data already uses."""

    def __init__(self, graph: str, view: str, what: str) -> None:
        super().__init__(f"graphs.{graph}.views.{view}: Neo4j already has {what}; give the view another name")
        self.view = view


def check_version(found: int | None, known: int) -> None:
    if (found or 0) > known:
        raise StoreError(f"Neo4j holds format {found}, and this pathwatch reads up to {known}: upgrade it")
