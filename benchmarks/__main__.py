"""python -m benchmarks DATA [SUITE...]"""

import importlib
import platform
import signal
import sys
from pathlib import Path

import click
import psutil

from benchmarks.results import HEADER

SUITES = {
    "single": "trees",
    "batches": "trees",
    "large_batches": "trees",
    "tables": "routes",
    "index": "index",
    "failures": "failures",
    "requests": "requests",
    "page": "page",
    "single_pass": "spanners",
    "spanners": "spanners",
    "lazy_tree": "approximate",
    "oracle": "approximate",
    "memory": "growth",
    "growth": "growth",
    "links": "links",
    "windows": "windows",
    "cliffs": "cliffs",
    "reading": "reading",
    "files": "files",
    "sending": "files",
    "throughput": "pipeline",
    "latency": "pipeline",
    "real_run": "pipeline",
    "store": "store",
    "following": "neo4j_plugin",
    "tolerance": "neo4j_plugin",
    "fairness": "neo4j_plugin",
    "restart": "recovery",
    "churn": "recovery",
    "shares": "recovery",
    "shards": "recovery",
    "scale": "scale",
}
ON_REQUEST = {"largest": "scale"}  # it takes an hour, 16 GB of memory and 30 GB of disk


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES | ON_REQUEST)))
def main(data: Path, suites: tuple[str, ...]) -> None:
    """Run the suites, by default all but `largest`, on the public data sets in DATA, and print a Markdown table."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the servers are stopped then too
    memory_gb = psutil.virtual_memory().total / 2**30
    click.echo(f"{psutil.cpu_count()} cores, {memory_gb:.0f} GB, Python {platform.python_version()}\n\n{HEADER}")
    for suite in suites or SUITES:
        for result in getattr(importlib.import_module(f"benchmarks.{(SUITES | ON_REQUEST)[suite]}"), suite)(
            data.resolve()
        ):
            click.echo(result.row())


if __name__ == "__main__":
    main()
