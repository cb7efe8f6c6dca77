"""One update message on each line."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from pathwatch.errors import BadInputError, option
from pathwatch.files.contents import Contents, Piece
from pathwatch.files.formats import node_link
from pathwatch.files.opening.source import Source
from pathwatch.files.options import COLUMNS


def matches(source: Source) -> bool:
    if source.comments:
        return source.first.startswith('{"')
    return bool(re.match(r"\{|\[\s*($|[{\]])", source.first)) and not node_link.matches(source)


def read(source: Source) -> Contents:
    if source.comments:
        source.lines.number = 0
        raise BadInputError("looks like JSON lines below a comment, which they cannot have")
    if source.first == "[":
        raise BadInputError("looks like indented JSON; expected one whole message on each line, as `jq -c .[]` writes")
    hint = f"; {option('weight_column')} can name another field" * (
        '"weight"' not in source.first and not source.options.weight_column
    )
    return Contents("JSON lines", _messages(source), flags=COLUMNS, weight_hint=hint)


def _messages(source: Source) -> Iterator[Piece]:
    names = source.options.columns
    for line in filter(str.strip, source.lines):
        if not names:
            yield line.encode()
            continue
        try:
            fields = msgspec.json.decode(line, type=dict[str, Any])
            yield _renamed(fields, names)
        except (ValueError, RecursionError) as error:
            yield BadInputError(f"not a JSON object: {error}")


def _renamed(fields: dict[str, Any], names: dict[str, str]) -> Piece:
    """Beside a `reverse_weight`, null closes a direction. A field that is missing must not do that."""
    found = {field: fields.get(name) for field, name in names.items() if name in fields or field != "reverse_weight"}
    message = fields | found
    is_two_way = "reverse_weight" in message and message.get("op", "set") == "set"
    if is_two_way and "weight" in names and names["weight"] not in fields:
        return BadInputError(f"has no {names['weight']!r}; give null for a closed direction")
    return msgspec.json.encode(message)
