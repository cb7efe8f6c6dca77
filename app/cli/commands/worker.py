"""`pathwatch worker`. With both roles the store is a child process, so that it shares no GIL with the engines."""

import logging
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import click

from pathwatch.cli.common import config_option, neo4j_of, note, printable
from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.storage.errors import StoreUnavailableError
from pathwatch.stream.config.file import load_config

log = logging.getLogger("pathwatch")


@click.command(short_help="Run the engines and the store.")
@config_option
@click.option("--role", type=click.Choice(["engine", "store"]), help="Only this one of the two.")
@click.option("--standby", is_flag=True, help="Also keep warm copies of the graphs that other workers own.")
@click.option("--accept-loss", is_flag=True, help="Go ahead although the file, or a gap in the input, loses something.")
@click.option("--verbose", is_flag=True, help="Also log retries, and what the libraries warn of.")
@click.option("--child", is_flag=True, hidden=True)
def worker(config_path: Path, role: str | None, standby: bool, accept_loss: bool, verbose: bool, child: bool) -> None:
    """Run the engines and the store until stopped. Creates missing topics. Start more to scale out."""
    import asyncio

    from pathwatch.stream.worker.worker import Worker

    config = load_config(config_path)
    if role == "store":
        if standby:
            raise BadInputError("--standby is for the engines; a store needs none, as it goes on from Neo4j's cursors")
        if accept_loss:
            raise BadInputError("--accept-loss is for the engines, which put a file in force and read the input")
        neo4j_of(config)
    if config.neo4j and not child and any(graph.neo4j for graph in config.graphs.values()):
        from pathwatch.stream.store.store_access import check_names, connect

        # The store checks again before it writes, so a Neo4j that is down need not hold up the engines.
        with suppress(StoreUnavailableError), connect(config.neo4j) as database:
            check_names(database, config.graphs)
    _set_up_logging(verbose)
    if child:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    store = ["--config", str(config_path), "--role", "store", "--child", *["--verbose"] * verbose]

    async def work() -> None:
        status = 0
        try:
            await Worker(config, role or "engine", with_engines=child, standby=standby, accept_loss=accept_loss).run(
                (lambda: _keep_store_running(store)) if role is None and config.neo4j else None
            )
        except PathwatchError as error:
            note(f"error: {error}")
            status = 2 if isinstance(error, BadInputError) else 1
        os._exit(status)  # threads may be stuck on a hanging server, and all results are committed

    asyncio.run(work())


async def _keep_store_running(arguments: list[str]) -> str:
    import asyncio

    while True:
        began = time.monotonic()
        child = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", "pathwatch", "worker", *arguments, stdin=asyncio.subprocess.PIPE
        )
        try:
            status = await child.wait()
        except asyncio.CancelledError:
            with suppress(ProcessLookupError):
                child.terminate()
            await child.wait()
            raise
        if status > 0 and time.monotonic() - began < 60:  # it logged its error, and a restart would repeat it
            return "the store has stopped; the engines go on without it. Mend what the worker's log names, and restart"
        await asyncio.sleep(2)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):  # the pipe closes however the parent ends
        pass
    os._exit(1)


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def _set_up_logging(verbose: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    # The libraries stay above their debug level, at which they log their settings.
    logging.getLogger("" if verbose else "pathwatch").addHandler(handler)
    logging.captureWarnings(True)
    # Faust logs under this name.
    logging.getLogger("pathwatch.stream.worker.transport").setLevel("WARNING" if verbose else "CRITICAL")
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
