"""Progress bars, on a terminal only."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pathwatch.cli.common import printable
from pathwatch.files.opening.source import STANDARD_INPUT, Source

if TYPE_CHECKING:
    from rich.progress import Progress

SHOW_AFTER_S = 1


def progress_bars() -> Progress:
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:]
    return Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_interactive
    )


@contextmanager
def reading_bar(current: Callable[[], Source], is_wanted: bool = True) -> Iterator[None]:
    """Shows how far the file in hand has come. A thread draws it, as some formats are parsed in one long call."""
    finished = threading.Event()

    def draw() -> None:
        if finished.wait(SHOW_AFTER_S) or (current().title == STANDARD_INPUT and sys.stdin.isatty()):
            return
        with progress_bars() as bars:
            bar, shown = None, None
            while bar is None or not finished.wait(0.1):
                source = current()
                # With all bytes read and the work going on, nobody knows how much is left.
                total = source.size if source.position < (source.size or 0) else None
                if bar is None or shown != (source, total):
                    if bar is not None:
                        bars.remove_task(bar)
                    bar, shown = bars.add_task(f"reading {printable(source.title)[-40:]}", total=total), (source, total)
                bars.update(bar, completed=source.position)

    thread = threading.Thread(target=draw, daemon=True)
    if is_wanted and sys.stderr.isatty():
        thread.start()
    try:
        yield
    finally:
        finished.set()
        if thread.is_alive():
            thread.join()
