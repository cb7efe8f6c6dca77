"""Returns freed memory to the system. Otherwise glibc would keep as much as the worker's largest commit needed."""

import asyncio
import ctypes
import gc
import platform

M_ARENA_MAX = -8

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Call this before any thread starts. glibc cannot trim the top of a per-thread heap."""
    if _glibc:
        _glibc.mallopt(M_ARENA_MAX, 1)


async def release_memory() -> None:
    gc.collect()  # reference cycles are few, but can hold large buffers
    if _glibc:
        await asyncio.to_thread(_glibc.malloc_trim, 0)
