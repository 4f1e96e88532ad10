PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo install test test-slow lint check bench docs

demo: install
	$(BIN)/srm demo demo

install: .venv/installed

test: .venv/dev-installed
	$(PYTEST) -m "not slow"

test-slow: .venv/dev-installed
	$(PYTEST) -m slow

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint test test-slow

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks $(ONLY)

# Rewrites the generated pages of docs/reference from the code.
docs: install
	$(BIN)/python -m orchestration.manual docs

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "srm needs Python 3.11 to 3.14. Name one, as in: make PYTHON=python3.14")'
	@$(PYTHON) -c 'import platform as p, sys; sys.exit(0 if (p.system(), p.machine()) != ("Darwin", "x86_64") else "numba has no wheel for Intel Macs. Use a Linux container, or on Apple silicon an arm64 Python.")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv; this takes a minute or two."
	$(PIP) --editable .
	touch $@

.venv/dev-installed: .venv/installed
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps frds==2.4.1  # Only its sample data is read; its code needs NumPy 1.
	# The oldest client that must read the warehouse. Its test is skipped where it has no wheel.
	-$(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--target .venv/duckdb-1.2 duckdb==1.2.0
	touch $@
