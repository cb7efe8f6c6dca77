"""Runs `pathwatch` as a user does."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Installation(NamedTuple):
    """A Python environment that has pathwatch."""

    python: Path

    @property
    def command(self):
        return [str(self.python), "-P", "-m", "pathwatch"]


CHECKOUT = Installation(Path(sys.executable))
COMMAND = CHECKOUT.command
OVERRIDES = ("PATHWATCH_KAFKA_", "PATHWATCH_NEO4J_", "PATHWATCH_HTTP_")


def pathwatch(*arguments, status=0, env=None, installation=CHECKOUT, **options):
    done = subprocess.run(
        [*installation.command, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def refusal(*arguments, status=2, **options):
    """The one line that a mistake gets."""
    (line,) = pathwatch(*arguments, status=status, **options).stderr.splitlines()
    return line
