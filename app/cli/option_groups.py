"""Hands a group of flags to a command as one argument."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

Command: TypeAlias = Callable[..., Any]


def grouped(options: Sequence[Callable[[Command], Command]], kind: Any, argument: str) -> Callable[[Command], Command]:
    """A decorator that adds the flags to a command, which receives them as a dataclass `kind` in its `argument`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> Any:
            given = {it.name: arguments.pop(it.name) for it in dataclasses.fields(kind) if it.name in arguments}
            return command(**{argument: kind(**given)}, **arguments)

        decorated: Command = wrapped
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
