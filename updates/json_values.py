"""Parses the JSON of users' messages, within the limits on its size and depth."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import msgspec

from pathwatch.errors import BadInputError

MAX_MESSAGE_BYTES = 4 * 2**20
MAX_DEPTH = 32

_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"


def parse_json(message: bytes | None, allows_infinity: bool = False) -> Any:
    """JSON has no infinity and no NaN, but Python and other producers write them."""
    if not message:
        raise BadInputError("the message is empty")
    check_size(message)
    try:
        return msgspec.json.decode(message)
    except RecursionError:
        raise BadInputError(_TOO_DEEP) from None
    except ValueError as error:
        try:
            message.decode()
        except UnicodeDecodeError as bad:
            raise BadInputError(f"not UTF-8 (byte {bad.start})") from None
        problem = str(error).removeprefix("JSON is malformed: ")
        if b"NaN" in message or b"Infinity" in message or "out of range" in problem:
            with suppress(ValueError, RecursionError):
                if allows_infinity:
                    return json.loads(message)
            problem += "; numbers must be finite"
        raise BadInputError(f"not JSON: {problem}") from None


def check_size(message: bytes) -> None:
    if len(message) > MAX_MESSAGE_BYTES:
        raise BadInputError(f"the message has {len(message):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")


def check_depth(values: Iterable[Any]) -> None:
    for _ in range(MAX_DEPTH):
        nested = [value.values() if type(value) is dict else value for value in values if type(value) in (dict, list)]
        if not nested:
            return
        values = [value for inner in nested for value in inner]
    raise BadInputError(_TOO_DEEP)
