PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
# uv is much quicker. It does not read pip's settings, so where those name an index, pip installs.
INSTALL = $(if $(shell $(BIN)/python -m pip config list | grep '\.index-url=\|\.no-index='),$(PIP) install,$(BIN)/uv pip install --quiet --python $(BIN)/python)

.PHONY: demo test test-all soak lint bench quality docs reference outputs

demo: $(VENV)/.runtime
	$(BIN)/northstar demo
	@echo "Put northstar on your PATH first: source $(BIN)/activate"

test: $(VENV)/.dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m "slow and not soak"

soak: $(VENV)/.dev
	$(PYTEST) -m soak -rP --show-capture=stdout

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed

quality: $(VENV)/.dev
	$(BIN)/python -m benchmarks.quality

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

reference: $(VENV)/.dev
	$(BIN)/python -m tests.docs.reference

outputs: $(VENV)/.dev
	REWRITE_OUTPUTS=1 $(BIN)/pytest tests/docs/test_commands.py

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Northstar needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	@echo "Installing into $(VENV); the first time takes up to a minute."
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) install --constraint constraints.txt uv

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --constraint constraints.txt --editable .
	touch $@

# An old DuckDB, kept apart, stands in for a BI driver. Without it, its one test is skipped.
# All is compiled now, since under the tests a library's warning at compile time is an error.
$(VENV)/.dev: $(VENV)/.runtime
	$(INSTALL) --compile --constraint constraints.txt --editable '.[dev]'
	-$(INSTALL) --no-deps --only-binary :all: --upgrade --target $(VENV)/duckdb-1.1 duckdb==1.1.3
	touch $@

$(VENV)/.docs: $(VENV)/.runtime
	$(INSTALL) --constraint constraints.txt --editable '.[docs]'
	touch $@
