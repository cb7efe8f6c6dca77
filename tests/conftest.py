import gc
import itertools
import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.command import OVERRIDES

collect_ignore = ["long"]  # unless it is named, as by `make test-long`

# The servers live for minutes, and start much sooner without Java's optimizing compiler and class verifier.
os.environ.setdefault(
    "JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would spin at the start of each process
gc.set_threshold(50_000)
logging.getLogger("kafka").setLevel("CRITICAL")

settings.register_profile(
    "quick",
    max_examples=80,
    stateful_step_count=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=2000, derandomize=False)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which cannot be part of this repository."""
    folder = Path(os.environ.get("PATHWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are not here: see docs/development.md")
    return folder


def pytest_addoption(parser):
    parser.addoption("--faults", type=int, default=0, help="how many faults to inject; by default one of each kind")
    parser.addoption("--fault-seed", type=int, default=1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Servers take long to warm up, so only two of the processes start shared ones. The third takes whole files."""
    turns = itertools.cycle(["servers-1", "servers-2"])
    sharing = {item for item in items if {"addresses", "local"} & set(item.fixturenames)}
    kills = {item for item in sharing if "own_servers" in item.fixturenames}  # last, as they leave the servers cold
    items.sort(key=lambda item: (item not in sharing, item in kills, item.path.parent.name != "pipeline"))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(next(turns) if item in sharing else item.nodeid.partition(".py")[0]))


@pytest.fixture(scope="session", autouse=True)
def _no_overrides():
    """A developer's own settings must not point the tests, or fixtures of any scope, at their servers."""
    for name in list(os.environ):
        if name.startswith(OVERRIDES):
            del os.environ[name]
