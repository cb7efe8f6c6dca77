"""Every package that the code imports is declared, and not just brought along by another."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.pages import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# Cython's own, ours, and Pathway, which the Makefile installs into an environment of its own.
NOT_DEPENDENCIES = {"cpython", "libc", "libcpp", "pathwatch", "benchmarks", "tests", "pathway"}


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def declared(extras):
    found = set(map(normalised, PROJECT["dependencies"]))
    for requirement in (requirement for extra in extras for requirement in PROJECT["optional-dependencies"][extra]):
        other = re.fullmatch(r"pathwatch\[(.*)]", requirement)
        found |= declared(other[1].split(",")) if other else {normalised(requirement)}
    return found


@pytest.mark.parametrize(
    ("folder", "extras"),
    [
        ("engines", []),
        ("storage", []),
        ("errors", []),
        ("updates", []),
        ("files", ["excel", "osm"]),
        ("stream", []),
        ("app", ["local"]),
        ("benchmarks", ["local", "bench"]),
        ("tests", ["dev"]),
    ],
)
def test_what_is_imported_is_declared(folder, extras):
    text = "".join(file.read_text() for pattern in ("*.py", "*.pyx") for file in (ROOT / folder).rglob(pattern))
    found = re.findall(r"^ *(?:import (\w+)[\w.]*(?: as \w+)?(?: +#.*)?$|from (\w+)[\w.]* import )", text, re.MULTILINE)
    modules = set(map("".join, found)) - sys.stdlib_module_names - NOT_DEPENDENCIES
    assert modules
    providers, allowed = packages_distributions(), declared(extras)
    assert [it for it in modules if allowed.isdisjoint(map(normalised, providers.get(it, [it])))] == []
