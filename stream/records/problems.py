"""What keeps an agent from working. It cannot say so in its own log, because writing there may be what fails."""

from msgspec import Struct

VERSION = 1


class Problem(Struct, frozen=True):
    text: str  # the cause, and the way out
    graph: str | None = None  # None if it concerns the whole partition


class Problems(Struct):
    version: int = VERSION
    problems: list[Problem] = []
