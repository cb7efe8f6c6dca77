"""Detects the encoding of a text file."""

import codecs


def encoding_of(start: bytes) -> str:
    """The encoding that the first bytes show, or else UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) >= 4 and {start[0:4:2], start[1:4:2]} > {b"\0\0"}:  # two Latin letters, with no byte order mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"
