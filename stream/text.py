"""Opens text files, and detects their encoding and compression."""

import codecs
import gzip
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO


def encoding_of(start: bytes) -> str:
    """The encoding that the first bytes show, or else UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) >= 4 and {start[0:4:2], start[1:4:2]} > {b"\0\0"}:  # two Latin letters, with no byte order mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


@contextmanager
def open_text(path: str, encoding: str | None = None) -> Iterator[TextIO]:
    """A file or, for "-", standard input; plain or gzipped. Bytes that are not UTF-8 become surrogates."""
    with ExitStack() as stack:
        raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if not hasattr(raw, "peek"):
            raw = io.BufferedReader(raw)
        if raw.peek(2).startswith(b"\x1f\x8b"):
            raw = stack.enter_context(gzip.GzipFile(fileobj=raw))
        encoding = encoding_of(raw.peek(4)) if encoding in (None, "utf-8") else encoding
        yield io.TextIOWrapper(raw, encoding, errors="surrogateescape", newline="")
