"""An open file, as the readers of the formats see it."""

import csv
import errno
import io
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.files.opening.encoding import encoding_of
from pathwatch.files.opening.lines import BLOCK_BYTES, Lines
from pathwatch.files.options import FileOptions, text_encoding
from pathwatch.files.places import Places

T = TypeVar("T")

STANDARD_INPUT = "standard input"


class Source(ExitStack):
    """It opens nothing until `open` or `enter`, and closes everything as a context manager."""

    stream: io.BufferedReader

    def __init__(
        self, options: FileOptions, places: Places | None = None, wants_edges: bool = True, wants_times: bool = False
    ) -> None:
        """A format that has coordinates adds them to `places`, if given."""
        super().__init__()
        self.options, self.places, self.wants_edges, self.wants_times = options, places, wants_edges, wants_times
        self.title = "the table"  # what the user calls it
        self.name = ""  # of the innermost file
        self.member = ""  # what the path names inside the file: a file in an archive, or a sheet
        self.size: int | None = None  # of the outermost file; None for a pipe
        self.position = 0  # in the outermost file
        self.fails_at: int | None = None  # the line that an error is about, if not the last that was consumed
        self.unit = "line"  # what an error's number counts
        self.sample: list[str] | None = None  # kept here for `tables.layout.headerless_sample`
        self._path: str | None = None  # a file on disk that has the bytes of `stream`

    def open(self, path: str) -> None:
        """`-` is standard input."""
        self.title = STANDARD_INPUT if path == "-" else path
        holder = next((it for it in Path(path).parents if it.is_file()), None)
        if holder is not None:
            path, self.member = str(holder), Path(path).relative_to(holder).as_posix()
        file: Any = sys.stdin.buffer if path == "-" else self.keep(open(path, "rb"))  # noqa: SIM115
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.enter(path, self._counted(iter(partial(file.read1, BLOCK_BYTES), b"")))
        self._path = path if self.size is not None and path != "-" else None

    def _counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self.position += len(chunk)
            yield chunk

    def enter(self, name: str, chunks: Iterator[bytes]) -> None:
        """From now on, read these bytes."""
        self.name, self.stream, self._path = name, io.BufferedReader(_Chunks(chunks)), None

    def keep(self, resource: AbstractContextManager[T, Any]) -> T:
        return self.enter_context(resource)

    @property
    def start(self) -> bytes:
        """The first bytes: at least 512, unless the file is shorter or a pipe has no more yet."""
        return self.stream.peek(512)

    def has_extension(self, *extensions: str) -> bool:
        return self.name.lower().endswith(extensions)

    def path(self) -> str:
        """For libraries that want a file on disk. A stream is copied to a temporary one."""
        if self._path is None:
            copy = self.keep(tempfile.NamedTemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(self.stream, copy, BLOCK_BYTES)
            copy.flush()
            self._path = copy.name
            self.stream = self.keep(open(copy.name, "rb"))  # noqa: SIM115
        return self._path

    def random_access(self) -> io.BufferedReader:
        """The file on disk, with `position` following the reads if it is the outermost."""
        is_outermost = self._path == self.name
        return self.keep(io.BufferedReader(_Followed(self.path(), self if is_outermost else None)))

    # As text

    @cached_property
    def lines(self) -> Lines:
        given, start = self.options.encoding, self.start
        encoding = encoding_of(start) if given is None or given == "utf-8" else given
        if given or not encoding.startswith("utf-8"):
            return Lines(self.stream, encoding)
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", start)
        fallback = text_encoding(declared[1].decode()) if declared else None
        # Browsers too take Latin-1 for Windows-1252, which has more letters.
        if not fallback or fallback.startswith(("utf", "ascii")) or fallback == "iso8859-1":
            fallback = "cp1252"
        return Lines(self.stream, encoding, fallback)

    @cached_property
    def comments(self) -> list[str]:
        """The first and the last of the comments at the top, if there are any. Asking consumes them all."""
        return self.lines.skip_comments()

    @cached_property
    def first(self) -> str:
        """The first line that is neither blank nor a comment, without the spaces around it."""
        _ = self.comments
        return next(self.lines.peek(), "").strip()

    def place(self, number: int | None = None) -> str:
        """The file, and the line if there is one: by default the line that an error is about."""
        number = self.fails_at if number is None else number
        if number is None:
            number = self.lines.number if "lines" in vars(self) else 0
        return f"{self.title}, {self.unit} {number}" if number else self.title

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        try:
            yield
        except (BadInputError, csv.Error, UnicodeError) as error:
            raise BadInputError(f"{self.place()}: {error}") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise PathwatchError(
                    f"{self.title}: no room for a temporary file; TMPDIR can name another folder"
                ) from None
            raise BadInputError(f"{self.place()}: {error.strerror or error}") from None

    @property
    def guessed_encoding(self) -> str | None:
        return self.lines.guessed if "lines" in vars(self) else None


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._left = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(left))
        buffer[:size], self._left = left[:size], left[size:]
        return size


class _Followed(io.FileIO):
    def __init__(self, path: str, source: Source | None) -> None:
        super().__init__(path)
        self._source = source

    def readinto(self, buffer: Any) -> int | None:
        size = super().readinto(buffer)
        if self._source is not None:
            self._source.position = self.tell()
        return size
