"""Checks on the configuration's TOML tables. Each error names the bad key."""

from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec

from pathwatch.stream.errors import BadInputError, suggest

S = TypeVar("S", bound=msgspec.Struct)


def as_table(place: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise BadInputError(f"{place}: must be a table")
    return value


def refuse_unknown(place: str, table: dict[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            raise BadInputError(f"{place}{key}: unknown key; {suggest(key, known)}")


def convert(kind: type[S], place: str, table: dict[str, Any]) -> S:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$")
        raise BadInputError(f"{place}{key.rstrip('`')}: {problem[0].lower()}{problem[1:]}") from None
