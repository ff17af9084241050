PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --constraint constraints.txt
INSTALL := $(BIN)/python $(PIP)

.PHONY: train test lint bench test-bounds test-install test-examples

train: .venv/base
	$(BIN)/python train.py $(ARGS)

test: .venv/test
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

lint: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scheduler_speed.py
	$(BIN)/python benchmarks/solver_scaling.py
	$(BIN)/python benchmarks/training.py
	$(BIN)/python benchmarks/dataset_scaling.py

# The tests that reach the kernels, with every array index checked.
test-bounds: .venv/test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n 2 tests/core tests/agents/test_policy.py

test-install: .venv/test
	bash .ci/check-install

# These libraries hold some packages at older versions, so they get an environment of their own.
test-examples: .venv-examples/ready
	.venv-examples/bin/python -m pytest -n 2 tests/libraries $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,onnx,video]'
	touch $@ .venv/base

.venv/bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[bench]' sionna-no-rt
	touch $@ .venv/base

.venv-examples/ready: pyproject.toml constraints.txt examples/requirements.txt
	$(PYTHON) -m venv .venv-examples
	.venv-examples/bin/python $(PIP) --no-compile --editable '.[ray]' hypothesis pytest-xdist \
	    --requirement examples/requirements.txt
	.venv-examples/bin/python $(PIP) --no-deps d3rlpy==2.8.1
	touch $@
