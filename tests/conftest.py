import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.command import OVERRIDES

# The servers live for minutes, and start much sooner without Java's optimizing compiler and class verifier.
os.environ.setdefault(
    "JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)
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


@pytest.fixture(autouse=True)
def _no_overrides(monkeypatch):
    """A developer's own settings must not point the tests at their servers."""
    for name in list(os.environ):
        if name.startswith(OVERRIDES):
            monkeypatch.delenv(name)
