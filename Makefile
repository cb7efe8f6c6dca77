PYTHON ?= python3
DATA ?= ../shared/data
# Pathway takes 1.6 GB in an environment of its own. An empty PATHWAY leaves it out of the benchmarks.
PATHWAY ?= .venv/pathway/bin/python
BIN := .venv/bin
# The subpackages of pathwatch, beside those in app.
FOLDERS := errors engines updates files storage stream
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-quick test-long lint lint-imports docs bench sanitize build clean

demo: .venv/extra-all build
	$(BIN)/pathwatch demo

# The tests start hundreds of processes, which should not each compile the source.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

test: .venv/extra-dev build
	$(PYTEST) --numprocesses 3 --dist loadgroup --no-loadscope-reorder

test-quick: .venv/extra-dev build
	$(PYTEST) --numprocesses 2 --dist worksteal --ignore tests/pipeline

test-long: .venv/extra-dev build
	$(PYTEST) --numprocesses 2 --dist loadfile tests/long

# mypy finds a package by its folders' names, so it gets a tree of links that has the right ones.
lint: .venv/extra-dev lint-imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/pathwatch
	ln -s "$(CURDIR)"/app/* $(FOLDERS:%="$(CURDIR)"/%) build/typed/pathwatch
	$(BIN)/mypy --package pathwatch --package benchmarks
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

# import-linter needs those names too, and reads no Cython. So each kernel gets a stand-in that has only its imports.
lint-imports: .venv/extra-dev
	rm -rf build/imports && mkdir -p build/imports
	cp -R app build/imports/pathwatch && cp -R $(FOLDERS) build/imports/pathwatch
	for file in $$(find build/imports -name '*.pyx' -o -name '*.pxd'); do \
		sed -nE 's/^(from|import) ([a-z_.]+).*/import \2/p' $$file >> $${file%.*}.py; \
	done
	PYTHONPATH=build/imports $(BIN)/lint-imports --no-cache --no-logo

# mkdocstrings needs those names too. It imports the compiled kernels for their docstrings.
docs: .venv/extra-docs build
	rm -rf build/reference && mkdir -p build/reference
	cp -R app build/reference/pathwatch && cp -R $(FOLDERS) build/reference/pathwatch
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build --strict

bench: .venv/extra-local .venv/extra-bench build $(PATHWAY)
	PATHWATCH_BENCH_PATHWAY=$(PATHWAY) $(BIN)/python -m benchmarks "$(DATA)" $(ONLY)

.venv/pathway/bin/python: | .venv/tools
	$(PYTHON) -m venv .venv/pathway
	$@ -m pip install --quiet 'pathway==0.33.*' 'opentelemetry-sdk==1.39.*' || (rm -rf .venv/pathway && false)

# On a copy of the package, so that the kernels in place stay as they are.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
sanitize: .venv/extra-dev build
	CXXFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/python setup.py --quiet build --build-lib build/sanitized --build-temp build/sanitized-objects
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
		PYTHONPATH=build/sanitized PYTHONMALLOC=malloc $(BIN)/pytest --capture=sys tests/engines tests/updates tests/stream/records \
		tests/stream/shard tests/stream/partition tests/files/test_splitting.py tests/files/test_tables.py tests/files/test_formats.py

# Compiles only the kernels that have changed.
build: .venv/kernels

.venv/kernels: setup.py $(shell find $(FOLDERS) -name '*.pyx' -o -name '*.pxd' -o -name '*.h') | .venv/tools
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

.venv/extra-%: setup.py pyproject.toml constraints.txt | .venv/tools
	PATHWATCH_KERNELS_BUILT=1 $(PIP) --no-build-isolation --editable '.[$*]'
	touch $@

.venv/tools: constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --upgrade setuptools Cython
	touch $@

clean:
	rm -rf .venv build dist *.egg-info
	find $(FOLDERS) -name '*.so' -delete
