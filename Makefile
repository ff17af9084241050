PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt

.PHONY: train test lint bench test-bounds test-install pretrained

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
	$(BIN)/python benchmarks/dataset_scaling.py

# The tests that reach the kernels, with every array index checked.
test-bounds: .venv/test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n 2 tests/core tests/agents/test_policy.py

test-install: .venv/test
	bash .ci/check-install

# A scenario that stands twice gets twice the rounds.
pretrained: .venv/base
	$(BIN)/python train.py --out runs/pretrained --steps 5000000 --learning-rate 0.001 \
	    --gae-lambda 0.9 --validations 8 --validation-problems 2000 --test-problems 1000 \
	    --scenario paper crowded mixed nr tiny \
	    'paper:num_users=6:num_subchannels=48:min_rate_range=[0,40]' \
	    'paper:num_users=10:num_subchannels=32:fading=EVA:cell_side_m=1000:shadowing_std_db=4' \
	    paper crowded:num_users=20:num_subchannels=96:power_budget=12 mixed
	cp runs/pretrained/policy.json runs/pretrained/policy.safetensors agents/ofdm_agents/allocation/pretrained/

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,ray,video]'
	touch $@ .venv/base

.venv/bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[bench]'
	touch $@ .venv/base
