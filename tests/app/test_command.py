"""What `pathwatch` offers beside its commands: its version, and completion in the shell."""

import subprocess
import tomllib

import pytest

from pathwatch.cli import pathwatch as group
from tests.command import pathwatch
from tests.pages import ROOT, run_blocks


def complete(shell, line):
    """The answer to the request that the shell's script makes when Tab is pressed at the end of the line."""
    words = line.split(" ")
    position = words[-1] if shell == "fish" else str(len(words) - 1)
    done = pathwatch(env={"_PATHWATCH_COMPLETE": f"{shell}_complete", "COMP_WORDS": line, "COMP_CWORD": position})
    assert done.stderr == ""
    return done.stdout.splitlines()


def test_the_version_is_the_packages():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert pathwatch("--version").stdout == f"pathwatch, version {version}\n"


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_each_shell_gets_the_script_that_the_docs_ask_for(shell):
    assert f"_PATHWATCH_COMPLETE={shell}_source pathwatch" in (ROOT / "docs" / "installing.md").read_text()
    script = pathwatch(env={"_PATHWATCH_COMPLETE": f"{shell}_source"}).stdout
    assert f"_PATHWATCH_COMPLETE={shell}_complete" in script


def test_zsh_and_fish_get_a_command_with_its_help():
    summary = group.commands["worker"].get_short_help_str()
    assert complete("zsh", "pathwatch wor") == ["plain", "worker", summary]
    assert complete("fish", "pathwatch wor") == [f"plain,worker\t{summary}"]


def test_bash_completes_commands_flags_and_choices(tmp_path):
    if subprocess.run(["bash", "-c", "type compopt"], capture_output=True).returncode:
        pytest.skip("this bash is too old for click's completion")
    script = """
        eval "$(_PATHWATCH_COMPLETE=bash_source pathwatch)"
        tab() { COMP_WORDS=(pathwatch "$@") COMP_CWORD=$# COMPREPLY=(); _pathwatch_completion pathwatch; }
        tab wor; echo "${COMPREPLY[@]}"
        tab run --fina; echo "${COMPREPLY[@]}"
        tab worker --role ""; echo "${COMPREPLY[@]}"
    """
    assert run_blocks([script], tmp_path).splitlines() == ["worker", "--final", "engine store"]


@pytest.mark.parametrize(
    "words", ["run", "send a.csv", "failures --groups", "simulate tree", "simulate tree a.csv", "worker --config"]
)
def test_the_shell_is_told_to_complete_file_names(words):
    assert complete("bash", f"pathwatch {words} li") == ["file,li"]


def test_the_name_of_a_graph_is_not_completed_as_a_file():
    assert complete("bash", "pathwatch retire li") == [""]
