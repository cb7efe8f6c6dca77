"""Takes a file out of its containers: gzip, bzip2, xz, zstd, zip and tar, one inside another."""

import fnmatch
import io
import posixpath
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from types import SimpleNamespace
from typing import IO

from pathwatch.errors import BadInputError
from pathwatch.files.opening.lines import BLOCK_BYTES
from pathwatch.files.opening.source import Source

MAX_DEPTH = 4
# Real graphs expand 3 to 20 times. Without a limit, a small file could keep us busy for hours.
MAX_EXPANSION = 200
FREE_BYTES = 64 * 2**20

# The names by which the file that matters is found in an archive of several, best first.
EDGE_FILES = ("pathways.txt", "link.csv", "out.*", "*_net.tntp", "*edge*", "*link*", "*.mtx")
PLACE_FILES = ("stops.txt", "node.csv", "*_node.tntp", "*.co", "*coord*", "*node*", *EDGE_FILES)
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e|copying)[^/]*$)", re.IGNORECASE)
_SPREADSHEET_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
# How each kind starts, and the module that reads it.
_COMPRESSIONS = {
    "gzip": (rb"\x1f\x8b", "gzip"),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bz2"),
    "xz": (rb"\xfd7zXZ\x00", "lzma"),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZSTD),
}


def unpack(source: Source) -> None:
    """Point the source at the innermost file."""
    for _ in range(MAX_DEPTH):
        start = source.start
        if kind := next((kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, start)), None):
            name = re.sub(r"(?i)\.(gz|bz2|xz|zstd?)$", "", source.name)
            source.enter(name, _expanded(source, kind, _decompressed(_COMPRESSIONS[kind][1], source.stream)))
        elif start.startswith((b"PK\3\4", b"PK\5\6")):
            if not _enter_zip(source):
                return
        elif start[257:263] in (b"ustar\0", b"ustar "):
            _enter_tar(source)
        else:
            return
    raise BadInputError(f"has over {MAX_DEPTH - 1} containers, one inside another")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, BLOCK_BYTES), b"")


def _decompressed(module: str, stream: io.BufferedReader) -> Iterator[bytes]:
    library = import_module(module)
    if module == _ZSTD:  # `read1` does not wait for a pipe to fill a buffer, and `zstd --long` needs the window
        file = library.open(
            SimpleNamespace(read=stream.read1), options={library.DecompressionParameter.window_log_max: 31}
        )
    else:
        file = library.open(stream)
    with file:
        yield from iter(partial(file.read1, BLOCK_BYTES), b"")


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """The libraries raise many types of exception for a damaged file."""
    try:
        yield
    except (BadInputError, MemoryError):
        raise
    except Exception as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise BadInputError(f"not valid {kind}: {problem or type(error).__name__:.200}") from None


def _expanded(source: Source, kind: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Joins the small pieces that a decompressor gives, unless the input is a pipe."""
    size, pending, pending_size = 0, [], 0
    with reading_as(kind):
        for chunk in chunks:
            size, pending_size = size + len(chunk), pending_size + len(chunk)
            _check_expansion(size, source.position)
            pending.append(chunk)
            if source.size is None or pending_size >= BLOCK_BYTES:
                yield b"".join(pending)
                pending, pending_size = [], 0
    yield b"".join(pending)


def _check_expansion(size: int, packed_size: int) -> None:
    if size > FREE_BYTES + MAX_EXPANSION * packed_size:
        raise BadInputError(
            f"expands to over {MAX_EXPANSION} times its size, which is the limit; if that is right, unpack it first"
        )


def _enter_zip(source: Source) -> bool:
    """False for a spreadsheet, which is a zip archive too."""
    import zipfile

    with reading_as("zip"):
        archive = source.keep(zipfile.ZipFile(source.random_access()))
        members = {it.filename: it for it in archive.infolist() if not it.is_dir()}
        if _SPREADSHEET_PARTS & members.keys():
            parts = members.values()
            _check_expansion(sum(it.file_size for it in parts), sum(it.compress_size for it in parts))
            return False
        member = members[_chosen(source, list(members))]
        _check_expansion(member.file_size, member.compress_size)
        if member.flag_bits & 1:
            raise BadInputError("is encrypted; unpack it first")
        source.enter(member.filename, _expanded(source, "zip", _chunks(archive.open(member))))
    return True


def _enter_tar(source: Source) -> None:
    import tarfile

    with reading_as("tar"):
        archive = source.keep(tarfile.TarFile(fileobj=source.random_access()))
        members = {it.name.removeprefix("./"): it for it in archive if it.isfile()}
        name = _chosen(source, list(members))
        file = archive.extractfile(members[name])
        assert file is not None
        source.enter(name, _expanded(source, "tar", _chunks(file)))


def _chosen(source: Source, names: list[str]) -> str:
    """The member that the path names, or else the only one that can be meant."""
    found = [name for name in names if not _NOT_DATA.search(name)]
    if wanted := source.member:
        for name in names:
            if f"{wanted}/".startswith(f"{name}/"):
                source.member = wanted[len(name) + 1 :]
                return name
        raise BadInputError(f"the archive has no file {wanted!r}, but {found!r:.300}")
    if any(name.lower().endswith(".shp") for name in found):
        return next(name for name in found if name.lower().endswith(".shp"))
    for pattern in ("*", *(EDGE_FILES if source.wants_edges else PLACE_FILES)):
        if len(fitting := [it for it in found if fnmatch.fnmatch(posixpath.basename(it).lower(), pattern)]) == 1:
            source.title += f"/{fitting[0]}"
            return fitting[0]
    if not found:
        raise BadInputError("the archive has no file of data")
    raise BadInputError(f"the archive has {found!r:.300}; name one after its path, as in ARCHIVE/{found[0]:.100}")
