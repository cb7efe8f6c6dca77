"""Opens users' files as text, however they were saved."""

import codecs
import gzip
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO


def encoding_of(start: bytes) -> str:
    """The encoding that a byte-order mark declares, or else UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig"


@contextmanager
def open_text(path: str) -> Iterator[TextIO]:
    """A file or, for "-", standard input; plain or gzipped. Bytes that are not UTF-8 become surrogates."""
    with ExitStack() as stack:
        raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if not hasattr(raw, "peek"):
            raw = io.BufferedReader(raw)
        if raw.peek(2).startswith(b"\x1f\x8b"):
            raw = stack.enter_context(gzip.GzipFile(fileobj=raw))
        yield io.TextIOWrapper(raw, encoding_of(raw.peek(4)), errors="surrogateescape", newline="")
