"""Hands back to the system what a worker no longer uses. With glibc it would keep what its largest commit took."""

import asyncio
import ctypes
import gc
import platform

M_ARENA_MAX = -8

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Before any thread starts. A thread's own heap cannot be trimmed at its top."""
    if _glibc:
        _glibc.mallopt(M_ARENA_MAX, 1)


async def release_memory() -> None:
    gc.collect()  # the few cycles there are can hold large buffers
    if _glibc:
        await asyncio.to_thread(_glibc.malloc_trim, 0)
