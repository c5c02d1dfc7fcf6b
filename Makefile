PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-all soak lint bench quality

demo: $(VENV)/.runtime
	$(BIN)/northstar demo
	@echo "Put northstar on your PATH first: source $(BIN)/activate"

test: $(VENV)/.dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m "slow and not soak"

soak: $(VENV)/.dev
	$(PYTEST) -m soak -rP --show-capture=stdout tests/cohorts

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed

quality: $(VENV)/.dev
	$(BIN)/python -m benchmarks.quality

$(VENV)/.runtime: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Northstar needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	@echo "Installing into $(VENV); the first time takes a minute or two."
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --editable .
	touch $@

# An old DuckDB, kept apart, stands in for a BI driver. Without it, its one test is skipped.
$(VENV)/.dev: $(VENV)/.runtime
	$(INSTALL) --constraint constraints.txt --editable '.[dev]'
	-$(INSTALL) --no-deps --only-binary :all: --upgrade --target $(VENV)/duckdb-1.1 duckdb==1.1.3
	touch $@
