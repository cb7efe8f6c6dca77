"""Runs the examples in the docs as they stand."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


def run_blocks(scripts, folder, **variables):
    """In one shell, whose jobs end with it. Returns all that it printed."""
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", **variables}
    script = "exec 2>&1; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + "".join(scripts)
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=env, text=True, stdout=subprocess.PIPE)
    assert done.returncode == 0, done.stdout
    return done.stdout
