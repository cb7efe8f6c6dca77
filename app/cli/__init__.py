"""The `pathwatch` command.

Results go to standard output and all else to standard error. The exit status is 0 if done, 1 if failed,
and 2 for bad input or usage. Commands import what they need when they run, so `--help` is quick.
"""

import gc
import logging
import os
import sys
import warnings
from typing import NoReturn

import click
from click.shell_completion import CompletionItem

from pathwatch.cli.commands import (
    demo,
    drop,
    failures,
    import_graph,
    init,
    query,
    rebuild_store,
    retire,
    rows,
    run,
    send,
    servers,
    simulate,
    status,
    watch,
    worker,
)
from pathwatch.cli.common import note
from pathwatch.engines.core.errors import AdviceWarning
from pathwatch.errors import BadInputError, PathwatchError, UnavailableError
from pathwatch.storage.errors import StoreError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="pathwatch")
def pathwatch() -> None:
    """Keep shortest paths current while a graph changes.

    Try `pathwatch demo`, or start from your own file with `pathwatch run FILE --root VERTEX --final`.
    """


def _file_names(ctx: click.Context, incomplete: str) -> list[CompletionItem]:
    return [CompletionItem(incomplete, type="file")]


def _complete_file_names(command: click.Command) -> None:
    """These parameters are plain text, as the readers check them, so click would not offer files for them."""
    arguments = {"graph", "updates"} if command is simulate.simulate else {"files"}
    for parameter in command.params:
        if parameter.type is click.STRING and (parameter.name in arguments or parameter.metavar == "FILE"):
            parameter.shell_complete = _file_names  # type: ignore[method-assign]


for command in (
    run.run,
    failures.failures,
    simulate.simulate,
    init.init,
    servers.up,
    servers.down,
    worker.worker,
    send.send,
    import_graph.import_graph,
    watch.watch,
    rows.rows,
    query.query,
    status.status,
    rebuild_store.rebuild_store,
    drop.drop,
    retire.retire,
    demo.demo,
):
    _complete_file_names(command)
    pathwatch.add_command(command)


def main() -> NoReturn:
    gc.set_threshold(200_000)  # a batch creates many young objects without cycles, so collect rarely
    logging.getLogger().addHandler(logging.NullHandler())  # else the libraries' warnings would be printed
    warnings.simplefilter("ignore", AdviceWarning)
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    try:
        status = pathwatch.main(prog_name="pathwatch", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        status = _fail(error.format_message(), error.exit_code)
    except BadInputError as error:
        status = _fail(str(error), 2)
    except StoreError as error:  # Neo4j may be running, and only busy
        status = _fail(str(error), 1)
    except UnavailableError as error:
        status = _fail(f"{error}; `pathwatch up` starts local servers", 1)
    except (PathwatchError, MemoryError) as error:
        status = _fail(str(error) or "out of memory", 1)
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # else Python complains again as it exits
        status = 1
    except OSError as error:
        status = _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    gc.freeze()  # else Python walks every object once more as it exits
    sys.exit(status)


def _fail(text: str, status: int) -> int:
    note(f"error: {text}")
    return status
