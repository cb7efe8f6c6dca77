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
        PATHWATCH_NEO4J_PASSWORD=deployment.addresses.password,
    )


def run_page(deployment, page):
    addresses = {
        "PATHWATCH_KAFKA_BOOTSTRAP": deployment.addresses.bootstrap,
        "PATHWATCH_KAFKA_PREFIX": deployment.prefix,
        "PATHWATCH_NEO4J_PASSWORD": deployment.addresses.password,
    }
    store = {"PATHWATCH_NEO4J_URI": deployment.addresses.uri} if "neo4j" in Path(page).name else {}
    return run_blocks(blocks(page, "sh"), deployment.folder, **addresses, **store)


def follow_without_neo4j(deployment, scripts):
    """For a page whose configuration has no store, which the deployment's variable would add."""
    return follow(deployment, "".join(["unset PATHWATCH_NEO4J_URI\n", *scripts]))


def assert_printed(shown, output):
    """The blocks are in the output, in order. White space and rules do not count, nor do the times that `watch` prints.

    An ellipsis stands for any text.
    """

    def plain(text):
        return "".join(re.sub(r"\d{4}-\d\d-\d\dT[\d:]+Z (?=\S+ #)", "TIME", text).replace("─", "").split())

    rest = plain(output)
    for part in "…".join(shown).split("…"):
        _, found, rest = rest.partition(plain(part))
        assert found, f"{part}\nis not in\n{output}"
