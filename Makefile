PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PACKAGES = catalog cli derive methods problems runtime stability testing trees
# The problems are small: threads in BLAS only get in each other's way.
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint types layers notebooks catalog bench

demo: $(VENV)/has-base
	$(BIN)/python examples/find_ss6a.py demo-output

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The folders install under one name, and the checkers need to see that shape.
build/types/stepsmith:
	mkdir -p $@
	for package in $(PACKAGES); do ln -s ../../../$$package $@/$$package; done

types: $(VENV)/has-dev build/types/stepsmith
	cd build/types && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml -p stepsmith

layers: $(VENV)/has-test
	$(BIN)/python -m pytest -q tests/test_layers.py

notebooks: $(VENV)/has-dev
	PATH=$(abspath $(BIN)):$$PATH $(BIN)/jupyter-execute --timeout=600 notebooks/*.ipynb

catalog: $(VENV)/has-base
	$(BIN)/python -m stepsmith.catalog._regenerate

bench: $(VENV)/has-bench
	set -e; for script in benchmarks/[a-z]*.py; do echo "== $$script"; $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
