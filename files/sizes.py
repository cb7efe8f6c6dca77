"""For the formats that declare their size before their edges."""

from collections.abc import Iterable, Iterator

from pathwatch.errors import BadInputError, counted
from pathwatch.files.contents import Block, Piece

MAX_DIGITS = 18
ANY_NUMBER = range(10**MAX_DIGITS)


def declared_size(text: str) -> int:
    if not text.isdecimal():
        raise BadInputError(f"expected a size, not {text!r:.40}")
    if len(text) > MAX_DIGITS:
        raise BadInputError(f"declares a size of {len(text):,} digits, and the limit is {MAX_DIGITS}")
    return int(text)


def counted_against(declared: int, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Finds a file that was cut short."""
    count = 0
    for piece in pieces:
        count += len(piece) if isinstance(piece, Block) else 1
        yield piece
    if count != declared:
        yield BadInputError(f"the file has {counted(count, 'edge')}, but declares {declared:,}")
