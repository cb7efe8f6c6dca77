"""The one tree of errors, each with a one-line message for the user, and helpers that phrase such messages.

`retries` and `waits` decide when errors that repeat, and waits that last, become problems.
"""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import msgspec

_AS_ARGUMENTS = ContextVar("options_as_arguments", default=False)


class PathwatchError(Exception):
    """Something went wrong, and the message says what and where."""


class BadInputError(PathwatchError, ValueError):
    """A configuration, a file or an update is invalid."""


class BadWeightError(BadInputError):
    """A weight is missing or invalid. The reader of a file may know why."""


class UnavailableError(PathwatchError):
    """A server does not answer. Trying again may help."""


class OverloadedError(UnavailableError):
    """A request would take too much work, or too many are waiting."""


class DataLostError(PathwatchError):
    """Something that recovery needs is gone from Kafka."""

    def __init__(self, missing: str) -> None:
        super().__init__(
            f"{missing}. Restore Kafka from a backup, or start again under a new kafka.prefix and "
            "send the graph anew; then run `pathwatch rebuild-store`"
        )


class InputLostError(PathwatchError):
    """Input is gone from Kafka, and was never read."""

    def __init__(self, missing: str) -> None:
        super().__init__(f"{missing}. To go on without them, start a worker with --accept-loss")


class ReopenError(Exception):
    """Asks the supervisor to close the agent and open it again. This is not a failure."""


def option(name: str, value: str | int | None = None) -> str:
    """An option as the user would write it: as a flag, or as a keyword argument inside `options_as_arguments`."""
    if _AS_ARGUMENTS.get():
        if value is None:
            return name
        return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"
    flag = ("--no-" if value is False else "--") + name.replace("_", "-")
    return flag if value is None or isinstance(value, bool) else f"{flag} {value}"


@contextmanager
def options_as_arguments() -> Iterator[None]:
    """For callers in Python. It holds for errors, warnings and log lines alike, in this thread only."""
    token = _AS_ARGUMENTS.set(True)
    try:
        yield
    finally:
        _AS_ARGUMENTS.reset(token)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    known = list(known)
    if close := difflib.get_close_matches(word.lower()[:100], known, n=1):
        return f"did you mean {close[0]!r}?"
    return f"expected one of: {', '.join(known[:20])}" if known else "there is none"


def shown(value: object) -> str:
    """Format a JSON value for an error message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    text = msgspec.json.encode(value).decode() if value is None or type(value) is bool else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
