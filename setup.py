"""Finds the packages, and builds the Cython kernels. Everything else is in pyproject.toml."""

import multiprocessing
import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = ["errors", "engines", "updates", "files", "storage", "stream"]
PACKAGES = {"pathwatch": "app", **{f"pathwatch.{name}": name for name in FOLDERS}}
INCLUDE = Path("build/include")

kernels = [
    Extension(
        ".".join(["pathwatch", *source.with_suffix("").parts]),
        [source.as_posix()],
        language="c++",
        include_dirs=["."],
        depends=[header.as_posix() for header in source.parent.glob("*.h")],
        extra_compile_args=["-std=c++17", "-O3", "-g0"],
    )
    for folder in map(Path, FOLDERS)
    for source in sorted(folder.rglob("*.pyx"))
]

# The Makefile builds in place, incrementally. pip would then compile it all again in a temporary folder.
if os.environ.get("PATHWATCH_KERNELS_BUILT"):
    kernels = []
else:  # Cython looks for a header by its import path, which the folders do not follow.
    shutil.rmtree(INCLUDE, ignore_errors=True)
    for folder in map(Path, FOLDERS):
        for file in [*folder.rglob("__init__.py"), *folder.rglob("*.pxd")]:
            (INCLUDE / "pathwatch" / file.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, INCLUDE / "pathwatch" / file)
    (INCLUDE / "pathwatch" / "__init__.py").touch()

setup(
    package_dir=PACKAGES,
    packages=[*PACKAGES, *(f"{top}.{name}" for top, folder in PACKAGES.items() for name in find_packages(folder))],
    ext_modules=cythonize(
        kernels,
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,  # else it would run this again
        build_dir="build/cython",
        include_path=[str(INCLUDE)],
        compiler_directives={"language_level": 3, "cdivision": True, "auto_pickle": False, "binding": False},
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
