"""What can go wrong with the store. The texts are written for the user, as one line."""


class StoreError(Exception):
    pass


class StoreUnavailableError(StoreError):
    """Neo4j does not answer, or cannot serve us just now."""


class BadQueryError(StoreError):
    """A user's Cypher is at fault."""


class CursorMovedError(StoreError):
    """Someone else has written, or wiped, the shard since we read its cursor."""


class RowsMissingError(StoreError):
    """Neo4j lacks rows that its cursor says it has."""


class CollisionError(StoreError):
    """A view would write under a name that the user's own data has."""
