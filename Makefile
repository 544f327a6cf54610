PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses 3 --dist worksteal

.PHONY: demo test test-slow lint bench soak constraints

demo: $(VENV)/installed
	$(BIN)/tilewatch demo

test: $(VENV)/installed-dev
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev .venv-gwemopt/installed
	$(BIN)/python -m tests.benchmarks.alert_latency
	$(BIN)/python -m tests.benchmarks.planner_speed .venv-gwemopt/bin/python

soak: $(VENV)/installed-dev
	$(BIN)/python -m tests.benchmarks.soak

# Pins what is installed now. Run it after upgrading packages in the environment.
constraints: $(VENV)/installed-dev
	$(BIN)/python -m pip list --format freeze --exclude tilewatch --exclude pip \
		--exclude setuptools > constraints.txt

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11 ..." if sys.version_info < (3, 11) else 0)'
	@echo "Installing into $(VENV), which takes a minute or two the first time."
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(PIP) --editable ".[dev]"
	touch $@

.venv-gwemopt/installed:
	$(PYTHON) -m venv .venv-gwemopt
	.venv-gwemopt/bin/python -m pip install --quiet gwemopt==0.4.2 "pulp<3"
	touch $@
