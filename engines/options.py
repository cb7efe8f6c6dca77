"""Checks for the options of views. Each returns the value, or raises an `OptionError` that names the option."""

import sys
from collections.abc import Hashable, Iterable
from numbers import Real

from pathwatch.engines.errors import OptionError


def vertices(option: str, value: Iterable[Hashable]) -> list[Hashable]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise OptionError(option, f"must be a list of vertices, such as [{value!r}]")
    try:
        unique = list(dict.fromkeys(value))
    except TypeError as error:
        raise OptionError(option, f"must be a list of vertices ({error})") from None
    if not unique:
        raise OptionError(option, "must list at least one vertex")
    return unique


def flag(option: str, value: bool) -> bool:
    if not isinstance(value, bool):
        raise OptionError(option, f"must be true or false, not {value!r}")
    return value


def hops(value: bool, over: object) -> bool:
    if flag("hops", value) and over is not None:
        raise OptionError("hops", "cannot go with over, as a spanner bounds weights and not counts of edges")
    return value


def number(option: str, value: float, at_least: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not at_least <= value <= sys.float_info.max:
        raise OptionError(option, f"must be a finite number of at least {at_least:g}, not {value!r:.40}")
    return float(value)


def choice(option: str, value: str, *allowed: str) -> str:
    if value not in allowed:
        raise OptionError(option, f"must be {' or '.join(map(repr, allowed))}, not {value!r}")
    return value
