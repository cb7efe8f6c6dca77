"""The lines of a file, numbered and decoded, with a look-ahead that reads no more of a pipe than it needs."""

import re
from collections import deque
from collections.abc import Iterator
from typing import TextIO

from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.json_values import MAX_MESSAGE_BYTES

_UNDECODED = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{4}")  # Western words have no such run of accented letters


class Lines:
    def __init__(self, text: TextIO, may_guess: bool) -> None:
        self.number = 0  # the number of the last line consumed, or of the line that an error is about
        self.is_windows_1252 = False  # True once the file has turned out to be Windows-1252
        self._text = text
        self._may_guess = may_guess and text.encoding.startswith("utf-8")
        self._ahead: deque[str] = deque()

    def __iter__(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._read():
            self.number += 1
            if len(line) > MAX_MESSAGE_BYTES:
                raise BadInputError(f"longer than the limit of {MAX_MESSAGE_BYTES:,} characters")
            yield line

    def peek(self) -> Iterator[str]:
        """The remaining lines, without consuming them. A line over the length limit is truncated."""
        at = 0
        while at < len(self._ahead) or (line := self._read()):
            if at == len(self._ahead):
                self._ahead.append(line)
            yield self._ahead[at]
            at += 1

    def skip(self, count: int) -> None:
        self.number += count
        for _ in range(count):
            self._ahead.popleft()

    def rest(self) -> str:
        """All remaining text, for formats that can only be read whole."""
        text, self.number = "".join(self._ahead) + self._decoded(self._text.read()), 0
        self._ahead.clear()
        return text

    def _read(self) -> str:
        return self._decoded(self._text.readline(MAX_MESSAGE_BYTES + 1))

    def _decoded(self, line: str) -> str:
        if line.isascii() and "\0" not in line:
            return line
        if self._may_guess and _UNDECODED.search(line) and not _OTHER_SCRIPT.search(line):
            self.is_windows_1252 = True
        self._may_guess = False
        if self.is_windows_1252 and not _OTHER_SCRIPT.search(line):
            line = line.encode(errors="surrogateescape").decode("cp1252", "surrogateescape")
        if "\0" in line or _UNDECODED.search(line):
            self.number += len(self._ahead) + 1
            raise BadInputError("not UTF-8 text; if it is text, name its encoding, as in --encoding cp1251")
        return line
