"""The lines of a file, numbered and decoded, with a look-ahead that reads no more of a pipe than it needs."""

import codecs
import io
import math
import re
from collections import deque
from collections.abc import Iterator

from pathwatch.errors import BadInputError, option
from pathwatch.updates.json_values import MAX_MESSAGE_BYTES

BLOCK_BYTES = 2**20
MAX_LINE = MAX_MESSAGE_BYTES
MAX_DOCUMENT = 2**30  # characters, for the formats that are read whole

_TAGS = re.compile(r".\w.*[,;|\t]\S")
_UNDECODED = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{4}")  # Western words have no such run of accented letters


def is_comment(line: str) -> bool:
    """A line such as `#python,#rust` is a data row, not a comment."""
    line = line.lstrip()
    return line.startswith(("#", "%")) and not _TAGS.match(line)


def checked_length(line: str) -> str:
    if len(line) > MAX_LINE:
        raise BadInputError(f"longer than the limit of {MAX_LINE:,} characters")
    return line


class Lines:
    """Text is read in blocks of whole lines, and a block is split only if somebody asks for its lines."""

    def __init__(self, stream: io.BufferedIOBase, encoding: str, fallback: str | None = None) -> None:
        """`fallback` is the encoding to take if the first line that is not ASCII is not UTF-8 either."""
        self.number = 0  # the number of the last line consumed, or of the line that an error is about
        self.guessed: str | None = None  # the fallback, once it has been taken
        self._stream, self._encoding, self._fallback = stream, encoding, fallback
        self._decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
        self._ahead: deque[str] = deque()
        self._block = ""  # whole lines that follow `_ahead`
        self._partial = ""
        self._is_spoilt = False  # True if the line after the last block is not text

    def __iter__(self) -> Iterator[str]:
        while self.has_more():
            yield from self.buffered()

    def has_more(self) -> bool:
        if not (self._ahead or self._block):
            self._block = self._read()
        return bool(self._ahead or self._block)

    def buffered(self) -> Iterator[str]:
        """Consume the lines that need no waiting."""
        self._split()
        while self._ahead:
            self.number += 1
            yield checked_length(self._ahead.popleft())

    def buffered_text(self) -> str:
        """The same lines as one text, without consuming them."""
        return "".join([*self._ahead, self._block])

    def drop_buffered(self, count: int) -> None:
        """Consume all of `buffered_text`, which has `count` lines."""
        self.number, self._block = self.number + count, ""
        self._ahead.clear()

    def peek(self, most_characters: float = math.inf) -> Iterator[str]:
        """The remaining lines, without consuming them. They end with the start of one that is over the limit."""
        self._split()
        lines = list(self._ahead)
        while True:
            for line in lines:
                yield line
                if len(line) > MAX_LINE or (most_characters := most_characters - len(line)) < 0:
                    return
            self._block = self._read()
            if not (lines := self._split()):
                return

    def skip(self, count: int) -> None:
        self.number += count
        for _ in range(count):
            self._ahead.popleft()

    def put_back(self, line: str) -> None:
        if line:
            self.number -= 1
            self._ahead.appendleft(line)

    def skip_comments(self) -> list[str]:
        """Consume blank lines and comments. Returns the first and the last comment, if there are any."""
        found: list[str] = []
        while self.has_more():
            if (text := self.buffered_text()).isspace() and len(text) <= MAX_LINE:
                self.drop_buffered(text.count("\n") + text.count("\r") - text.count("\r\n"))
            self._split()
            while self._ahead:
                if line := self._ahead[0].strip():
                    if not is_comment(line):
                        return found
                    found = [found[0] if found else line, line]
                self.number += 1
                checked_length(self._ahead.popleft())
        return found

    def rest(self) -> str:
        """All remaining text, for formats that can only be read whole."""
        parts, size = [], 0
        while self.has_more():
            parts.append(text := self.buffered_text())
            self.drop_buffered(text.count("\n"))
            if (size := size + len(text)) > MAX_DOCUMENT:
                self.number = 0
                raise BadInputError(f"this format is read whole, up to {MAX_DOCUMENT:,} characters; save it as a table")
        self.number = 0
        return "".join(parts)

    def _split(self) -> list[str]:
        lines, self._block = io.StringIO(self._block, newline="").readlines() if self._block else [], ""
        self._ahead.extend(lines)
        return lines

    def _read(self) -> str:
        """The next block, which is empty only at the end."""
        text = "" if self._is_spoilt else self._decoded(self._whole_lines())
        if self._is_spoilt and not text:
            self.number += len(self._ahead) + 1
            name = "UTF-8" if self._encoding.startswith("utf-8") else self._encoding
            raise BadInputError(
                f"not {name} text; if it is text, name its encoding, as in {option('encoding', 'cp1251')}"
            )
        return text

    def _whole_lines(self) -> str:
        text = self._partial
        while True:
            data = self._stream.read1(BLOCK_BYTES)
            known, text = max(len(text) - 1, 0), text + self._decoder.decode(data, not data)
            # A last "\r" may be half of "\r\n".
            end = text.rfind("\n", known) + 1 or text.rfind("\r", known, -1) + 1
            if not data or (not end and len(text) > MAX_LINE):
                end = len(text)
            if end or not data:
                self._partial = text[end:]
                return text[:end]

    def _decoded(self, text: str) -> str:
        """The text up to the first line that cannot be decoded."""
        if "\0" not in text and (text.isascii() or not (self.guessed or _UNDECODED.search(text))):
            self._fallback = self._fallback if text.isascii() else None
            return text
        good = []
        for line in io.StringIO(text, newline=""):
            if not line.isascii():
                fits = (self.guessed or self._fallback) != "cp1252" or not _OTHER_SCRIPT.search(line)
                if self._fallback and fits and _UNDECODED.search(line):
                    self.guessed = self._fallback
                self._fallback = None
                if self.guessed and fits:
                    line = line.encode(errors="surrogateescape").decode(self.guessed, "surrogateescape")
            if "\0" in line or _UNDECODED.search(line):
                self._is_spoilt = True
                break
            good.append(line)
        return "".join(good)
