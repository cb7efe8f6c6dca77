"""The names of vertices and links, as messages, files, requests and the configuration give them."""

from pathwatch.engines.core.links import way_back_id
from pathwatch.errors import BadInputError, shown

MAX_VERTEX_BYTES = 4096  # Neo4j's index takes keys of about 8 kB, and ours include the graph's name
MISSING = object()  # stands for a field that a message does not have


def vertex_text(value: object, field: str) -> str:
    """Check a vertex's name and return it as text. A whole number is accepted, and converted."""
    if type(value) is int:
        value = str(value)
    if type(value) is not str:
        problem = "is missing" if value is MISSING else f"must be text or a whole number, not {shown(value)}"
        raise BadInputError(f"{field!r} {problem}")
    if not value:
        raise BadInputError(f"{field!r} is empty")
    if len(value) > MAX_VERTEX_BYTES // 4 and len(value.encode()) > MAX_VERTEX_BYTES:
        raise BadInputError(f"{field!r} is longer than the {MAX_VERTEX_BYTES} bytes that a vertex may have")
    return value


def checked_way_back(link: str) -> str:
    """The id of a link's way back."""
    try:
        return way_back_id(link)
    except ValueError as error:
        raise BadInputError(str(error)) from None
