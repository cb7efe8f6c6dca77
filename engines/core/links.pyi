from collections.abc import Iterator
from typing import Any, TypeVar, final

_V = TypeVar("_V")

REVERSE_LINKS: str
CLOSED: float

def is_way_back(link: str) -> bool: ...
def way_back_id(link: str) -> str: ...
def one_way_updates(
    link: str, source: _V, target: _V, weight: float, reverse_weight: float, directed: bool
) -> list[tuple[str, _V, _V, float]]: ...

@final
class LinkRows:
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[tuple[str, Any, Any, float | None, float | None]]: ...
    @property
    def has_times(self) -> bool: ...
