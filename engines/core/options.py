"""Checks for the options of views. Each returns the value, or raises an `OptionError` that names the option."""

import sys
from collections.abc import Hashable, Iterable
from contextlib import suppress
from numbers import Real

from pathwatch.engines.core.errors import OptionError


def vertices(option: str, value: Iterable[Hashable], may_be_empty: bool = False) -> list[Hashable]:
    listed = sequence(option, value)
    try:
        unique = list(dict.fromkeys(listed))
    except TypeError as error:
        raise OptionError(option, f"must be a list of vertices ({error})") from None
    if not unique and not may_be_empty:
        raise OptionError(option, "must list at least one vertex")
    return unique


def sequence(option: str, value: Iterable[Hashable]) -> list[Hashable]:
    """As `vertices`, but it may be empty, and keeps its repeats."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise OptionError(option, f"must be a list of vertices, such as [{value!r}]")
    return list(value)


def vertex(option: str, value: Hashable) -> Hashable:
    with suppress(TypeError):  # raised if the value is not hashable
        if value not in {None} and value == value:  # NaN is not
            return value
    raise OptionError(option, f"must be one vertex, not {value!r:.40}")


def pairs(option: str, value: Iterable[tuple[Hashable, Hashable]]) -> list[tuple[Hashable, Hashable]]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise OptionError(option, 'must be a list of pairs, such as [["a", "b"]]')
    found: dict[tuple[Hashable, Hashable], None] = {}
    for pair in value:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] in pair[1:]:
            raise OptionError(option, f'must list pairs of different vertices, such as [["a", "b"]], not {pair!r:.40}')
        found[vertex(option, pair[0]), vertex(option, pair[1])] = None
    return list(found)


def undirected(graph: object, view: str) -> None:
    if getattr(graph, "directed", False):
        raise OptionError("directed", f"{view} needs an undirected graph")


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


def positive(option: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value <= sys.float_info.max:
        raise OptionError(option, f"must be a finite number above 0, not {value!r:.40}")
    return float(value)


def tolerance(value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value < 1:
        raise OptionError("tolerance", "must be a share of at least 0 and below 1, such as 0.01 for 1%")
    return float(value)


def choice(option: str, value: str, *allowed: str) -> str:
    if value not in allowed:
        raise OptionError(option, f"must be {' or '.join(map(repr, allowed))}, not {value!r}")
    return value
