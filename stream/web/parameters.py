"""The types of query parameters, and how a query string becomes a struct.

msgspec's own conversion of text is not used: it takes `null` for an absent number, and refuses `007` and `.5`.
"""

import functools
import math
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, inspect

from pathwatch.errors import BadInputError, suggest
from pathwatch.files.places import Point
from pathwatch.updates.names import vertex_text

S = TypeVar("S", bound=msgspec.Struct)

NOT_PARAMETERS = ("graph", "view", "coordinates", "body")  # the fields that do not come from the query string


def about(description: str, must_be: str | None = None) -> Meta:
    """`description` is for OpenAPI. `must_be` is for the error about a bad value."""
    return Meta(description=description, extra={"must_be": must_be} if must_be else None)


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise ValueError
    return int(text)


def _finite_number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError
    return number


def _point(text: str) -> Point:
    x, y = map(float, text.split(","))
    if not abs(x) + abs(y) < 1e100:
        raise ValueError
    return x, y


Vertex: TypeAlias = Annotated[str, Meta(extra={"is_vertex": True})]
Vertices: TypeAlias = Annotated[tuple[str, ...], Meta(extra={"is_vertex": True})]
Place: TypeAlias = Annotated[Point, Meta(extra={"read": _point, "must_be": "LONGITUDE,LATITUDE"})]

_READERS = {inspect.IntType: _whole_number, inspect.FloatType: _finite_number}


class Parameter(NamedTuple):
    field: msgspec.structs.FieldInfo
    read: Callable[[str], Any]  # raises ValueError if the text is bad
    is_vertex: bool
    must_be: str
    is_repeated: bool

    def refusal(self, text: str) -> BadInputError:
        return BadInputError(f"{self.field.name!r} must be {self.must_be}, not {text!r:.60}")


def _parameter(field: msgspec.structs.FieldInfo) -> Parameter:
    kind = inspect.type_info(field.type)
    extra: dict[str, Any] = {}
    while isinstance(kind, inspect.Metadata | inspect.UnionType):
        if isinstance(kind, inspect.Metadata):
            extra = (kind.extra or {}) | extra
            kind = kind.type
        else:
            (kind,) = (it for it in kind.types if not isinstance(it, inspect.NoneType))
    read = extra.get("read") or _READERS.get(type(kind), str)
    must_be = " or ".join(map(str, kind.values)) if isinstance(kind, inspect.LiteralType) else "as in /openapi.json"
    return Parameter(
        field, read, "is_vertex" in extra, extra.get("must_be", must_be), isinstance(kind, inspect.VarTupleType)
    )


@functools.cache
def parameters_of(struct: type[msgspec.Struct]) -> dict[str, Parameter]:
    return {it.name: _parameter(it) for it in msgspec.structs.fields(struct) if it.name not in NOT_PARAMETERS}


def parse(struct: type[S], query_string: Collection[tuple[str, str]], others: dict[str, Any]) -> S:
    """`others` has the fields that are not parameters."""
    known = parameters_of(struct)
    values: dict[str, Any] = {}
    for name, text in query_string:
        if (parameter := known.get(name)) is None:
            raise BadInputError(f"unknown parameter {name!r:.80}; {suggest(name, known)}")
        if parameter.is_vertex:
            vertex_text(text, name)
        try:
            value = parameter.read(text)
        except ValueError:
            raise parameter.refusal(text) from None
        if parameter.is_repeated:
            values.setdefault(name, []).append(value)
        elif name in values:
            raise BadInputError(f"{name!r} is given twice")
        else:
            values[name] = value
    try:
        return msgspec.convert(values | others, struct)
    except msgspec.ValidationError:
        # The error names its field only within its text, so try the parameters one by one.
        for name, parameter in known.items():
            if name in values:
                try:
                    msgspec.convert(values[name], parameter.field.type)
                except msgspec.ValidationError:
                    raise parameter.refusal(dict(query_string)[name]) from None
            elif parameter.field.required:
                raise BadInputError(f"{name!r} is missing; it must be {parameter.must_be}") from None
        raise
