"""What is committed installs as a wheel and from a git URL, and then does the main job outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.command import Installation, pathwatch
from tests.pages import ROOT
from tests.web import fetch

LINKS = "source,target,weight\na,b,2\nb,c,3\na,c,9\n"

# setup.py puts its -O3 after CXXFLAGS, so only a wrapper can turn the optimizer off. The wrapper also keeps each object
# file under the hash of its preprocessed source, which spares the second installation most of its compiling.
COMPILER = """#!{python}
import hashlib, pathlib, shutil, subprocess, sys

command = [*{compiler!r}.split(), *sys.argv[1:], "-O0"]
if "-c" not in command:
    sys.exit(subprocess.call(command))
at = command.index("-o")
source = subprocess.check_output([*command[:at], *command[at + 2 :], "-E", "-P"])
kept = pathlib.Path(__file__).with_name(hashlib.sha256(source).hexdigest())
if not kept.exists():
    subprocess.check_call([*command[:at], *command[at + 2 :], "-o", kept])
shutil.copy(kept, command[at + 1])
"""


def run(*arguments, **options):
    done = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT, folder)
    return folder


@pytest.fixture(scope="module")
def pip_variables(clone, tmp_path_factory):
    compiler = tmp_path_factory.mktemp("compiler") / "compiler"
    compiler.write_text(COMPILER.format(python=sys.executable, compiler=os.environ.get("CXX", "c++")))
    compiler.chmod(0o755)
    pins = str(clone / "constraints.txt")
    return os.environ | {"CXX": str(compiler), "PIP_CONSTRAINT": pins, "PIP_BUILD_CONSTRAINT": pins}


def build_sdist(clone, folder):
    """An sdist holds no generated C++, so Cython need not run for it."""
    script = f"from setuptools import build_meta; build_meta.build_sdist({str(folder)!r})"
    run(sys.executable, "-c", script, cwd=clone, env=os.environ | {"PATHWATCH_KERNELS_BUILT": "1"})
    (sdist,) = folder.glob("*.tar.gz")
    return sdist


@pytest.fixture(scope="module", params=["wheel", "git"])
def installation(request, clone, pip_variables, tmp_path_factory):
    """A new environment with no extras. pytest's timeout does not count the minutes that a fixture takes."""
    folder = tmp_path_factory.mktemp(request.param)
    run(sys.executable, "-m", "venv", folder / "environment")
    python = folder / "environment" / "bin" / "python"

    def pip(*arguments):
        run(python, "-m", "pip", *arguments, cwd=folder, env=pip_variables, timeout=1200)

    if request.param == "wheel":
        pip("wheel", "--no-deps", build_sdist(clone, folder))
        (requirement,) = folder.glob("*.whl")
    else:
        requirement = f"git+{clone.as_uri()}"
    pip("install", "--no-compile", requirement)
    return Installation(python)


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    (tmp_path / "links.csv").write_text(LINKS)


def test_the_package_is_in_the_environment_with_its_types(installation):
    script = "import pathwatch; print(*pathwatch.__path__)"
    (package,) = installation.python.parents[1].glob("lib/*/site-packages/pathwatch")
    assert package.samefile(run(installation.python, "-c", script).strip())
    assert (package / "py.typed").is_file()
    assert (package / "engines" / "core" / "changes.pyi").is_file()


def test_the_command_runs_on_a_file(installation):
    command = installation.python.with_name("pathwatch")
    assert run(command, "--version").startswith("pathwatch, version ")
    assert "c,5.0,b,a" in run(command, "run", "links.csv", "--root", "a", "--final").splitlines()


def test_init_has_its_template(installation, clone, tmp_path):
    pathwatch("init", installation=installation)
    assert (tmp_path / "pathwatch.toml").read_text() == (clone / "app" / "cli" / "template.toml").read_text()


def test_a_worker_keeps_the_paths_and_serves_the_page(installation, clone, deployment):
    deployment.configure('http.port = 0\n[graphs.roads.views.tree]\nkind = "tree"\nroots = ["a"]')
    worker = deployment.serve(installation=installation)

    deployment.run("send", "links.csv", "--wait", installation=installation)
    query = "MATCH (v:Vertex {id: 'c'}) RETURN v.tree_distance"
    assert "5.0" in deployment.run("query", query, installation=installation).stdout

    page, url = clone / "stream" / "web" / "page", worker.url.rstrip("/")
    assert fetch(f"{url}/") == (200, (page / "index.html").read_text())
    for file in page.iterdir():
        assert fetch(f"{url}/page/{file.name}") == (200, file.read_text()), file.name
    worker.stop()
