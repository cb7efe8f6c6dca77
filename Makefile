PYTHON ?= python3
DATA ?= ../shared/data
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint bench build clean

demo: .venv/extra-local build
	$(BIN)/pathwatch demo

test: .venv/extra-dev build
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy finds a package by its folders' names, so it gets a tree of links that has the right ones.
lint: .venv/extra-dev .venv/extra-bench
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/pathwatch
	ln -s "$(CURDIR)"/app/* "$(CURDIR)"/engines "$(CURDIR)"/storage "$(CURDIR)"/stream build/typed/pathwatch
	$(BIN)/mypy --package pathwatch --package benchmarks
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

bench: .venv/extra-local .venv/extra-bench build
	$(BIN)/python -m benchmarks "$(DATA)" $(ONLY)

# Compiles only the kernels that have changed.
build: .venv/kernels

.venv/kernels: setup.py $(wildcard engines/*.pyx engines/*.pxd) | .venv/tools
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

.venv/extra-%: pyproject.toml constraints.txt | .venv/kernels
	PATHWATCH_KERNELS_BUILT=1 $(PIP) --no-build-isolation --editable '.[$*]'
	touch $@

.venv/tools: constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --upgrade setuptools Cython
	touch $@

clean:
	rm -rf .venv build dist *.egg-info engines/*.so
