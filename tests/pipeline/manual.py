"""Runs the docs' shell examples on a deployment's servers."""

import re
from pathlib import Path

from tests.pages import blocks, run_blocks
from tests.servers import free_port

AWAIT_TOPICS = "until pathwatch status > /dev/null 2>&1; do sleep 2; done\n"


def follow(deployment, script):
    """The fixture has run `up` already, though not for this prefix, whose topics the worker makes."""
    script = script.replace("6066", str(free_port())).replace("worker &\n", f"worker &\n{AWAIT_TOPICS}")
    script, count = re.subn(r"^pathwatch (up|down)\b.*", "", script, flags=re.MULTILINE)
    assert count == 2
    return run_blocks(
        [script],
        deployment.folder,
        PATHWATCH_KAFKA_BOOTSTRAP=deployment.addresses.bootstrap,
        PATHWATCH_KAFKA_PREFIX=deployment.prefix,
        PATHWATCH_NEO4J_URI=deployment.addresses.uri,
    )


def run_page(deployment, page):
    addresses = {
        "PATHWATCH_KAFKA_BOOTSTRAP": deployment.addresses.bootstrap,
        "PATHWATCH_KAFKA_PREFIX": deployment.prefix,
    }
    store = {"PATHWATCH_NEO4J_URI": deployment.addresses.uri} if "neo4j" in Path(page).name else {}
    return run_blocks(blocks(page, "sh"), deployment.folder, **addresses, **store)
