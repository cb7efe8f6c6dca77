"""Checks on the configuration's TOML tables. Each error names the bad key."""

from collections.abc import Iterable
from typing import Any, Literal, TypeVar, get_args, get_origin

import msgspec

from pathwatch.errors import BadInputError, suggest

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
        key = key.rstrip("`")
        for field in (it for it in msgspec.structs.fields(kind) if f".{it.name}" == key):
            problem += choices_of(field.type, table.get(field.name))
        raise BadInputError(f"{place}{key}: {problem[0].lower()}{problem[1:]}") from None


def choices_of(kind: Any, value: object) -> str:
    """An ending for the complaint about a value, if its type is a choice of words."""
    choices = [word for it in (kind, *get_args(kind)) if get_origin(it) is Literal for word in get_args(it)]
    return f"; {suggest(str(value), choices)}" if choices else ""
