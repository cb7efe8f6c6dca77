"""Clocks, scales and a separate process to use them in."""

import ctypes
import ctypes.util
import gc
import multiprocessing
import time
from collections.abc import Callable
from typing import Any, TypeVar

import psutil

T = TypeVar("T")


def seconds(work: Callable[[], object], collect: bool = True) -> float:
    if collect:
        gc.collect()
    gc.disable()  # it would walk the workload's lists, for whichever side happens to be running
    try:
        began = time.perf_counter()
        result = work()
        elapsed = time.perf_counter() - began
        del result
        return elapsed
    finally:
        gc.enable()


def best(trial: Callable[[], float], times: int = 3) -> float:
    return min(trial() for _ in range(times))


def side_by_side(ours: Callable[[], float], theirs: Callable[[], float], times: int = 3) -> tuple[float, float]:
    """The best of each, taken in turns so that a slow minute of the machine falls on both."""
    rounds = [(ours(), theirs()) for _ in range(times)]
    return min(first for first, _ in rounds), min(second for _, second in rounds)


def resident_bytes() -> int:
    gc.collect()
    libc = ctypes.CDLL(ctypes.util.find_library("c"))
    if hasattr(libc, "malloc_trim"):
        libc.malloc_trim(0)
    return int(psutil.Process().memory_info().rss)


def apart(work: Callable[[], T], timeout_s: float = 900, fresh: bool = False) -> T:
    """In a child process, which can be stopped if it never returns. A `fresh` one inherits no free memory."""
    context: Any = multiprocessing.get_context("spawn" if fresh else "fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, theirs))
    child.start()
    theirs.close()
    try:
        if not ours.poll(timeout_s):
            raise TimeoutError
        result: T = ours.recv()
        return result
    finally:
        child.kill()
        child.join()


def _answer(work: Callable[[], object], pipe: Any) -> None:
    pipe.send(work())
