"""Builds the Cython kernels. Everything else about the package is in pyproject.toml."""

import multiprocessing
import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ENGINES = Path("engines")
INCLUDE = Path("build/include")

kernels = [
    Extension(
        f"pathwatch.engines.{source.stem}",
        [source.as_posix()],
        language="c++",
        extra_compile_args=["-std=c++17", "-O3", "-g0"],
    )
    for source in sorted(ENGINES.glob("*.pyx"))
]

# The Makefile builds in place, incrementally. pip would then compile it all again in a temporary folder.
if os.environ.get("PATHWATCH_KERNELS_BUILT"):
    kernels = []
else:  # Cython looks for a header by its import path, which the folders do not follow.
    headers = INCLUDE / "pathwatch" / "engines"
    headers.mkdir(parents=True, exist_ok=True)
    for package in (headers, headers.parent):
        (package / "__init__.py").touch()
    for header in ENGINES.glob("*.pxd"):
        shutil.copy2(header, headers)

setup(
    ext_modules=cythonize(
        kernels,
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,  # else it would run this again
        build_dir="build/cython",
        include_path=[str(INCLUDE)],
        compiler_directives={"language_level": 3, "cdivision": True, "auto_pickle": False, "binding": False},
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
