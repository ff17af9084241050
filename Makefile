PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --constraint constraints.txt
INSTALL := $(BIN)/python $(PIP) --no-compile
# Unlike pip, this uses every core. Some packages ship files that are not meant to compile.
COMPILE := $(BIN)/python -m compileall -qq -j 0 .venv/lib || true

.PHONY: train test lint docs tutorials bench test-bounds test-install test-examples
.PHONY: pretrained pretrained-scheduler tune tune-predictive tune-textbook tune-paper
.PHONY: pretrained-forecast tune-forecast pretrained-multicell tune-multicell

train: .venv/base
	$(BIN)/python train.py $(ARGS)

test: .venv/test
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

lint: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as a broken link, fails the build. Open build/docs/index.html afterwards.
docs: .venv/docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs

# Runs these pages' examples at full size, and rewrites the outputs that they show.
tutorials: .venv/test
	$(BIN)/python tests/manual_pages.py docs/getting-started.md docs/tutorials/*.md

bench: .venv/bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/one_thread.py
	$(BIN)/python benchmarks/start_up.py
	$(BIN)/python benchmarks/scheduler_speed.py
	$(BIN)/python benchmarks/reference_speed.py
	$(BIN)/python benchmarks/multicell_speed.py
	$(BIN)/python benchmarks/solver_scaling.py
	$(BIN)/python benchmarks/text_files.py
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

# A scenario that stands twice gets twice the rounds.
FULL_BAND := paper:num_users=32:num_subchannels=32:min_rates=2:power_budget=30
MIX := paper crowded mixed nr tiny \
    'paper:num_users=6:num_subchannels=48:min_rate_range=[0,40]' \
    paper:num_users=10:num_subchannels=32:fading=EVA:cell_side_m=1000:shadowing_std_db=4 \
    $(FULL_BAND) crowded:num_users=20:num_subchannels=96:power_budget=12 \
    'paper:num_users=18:num_subchannels=24:min_rate_range=[0,5]:power_budget=15'

LONG_RUN := --learning-rate 0.002 --round-steps 8192 --batch-size 1024 --gae-lambda 0.6 \
    --ppo-kwargs vf_coef=0.25

pretrained: .venv/base
	$(BIN)/python train.py --out runs/mix --scenario $(MIX) nr paper $(LONG_RUN) \
	    --steps 3500000 --validations 7 --validation-problems 500 --test-problems 500
	$(BIN)/python train.py --out runs/pretrained --init runs/mix --seed 1 \
	    --scenario $(FULL_BAND) $(MIX) $(FULL_BAND) $(FULL_BAND) --learning-rate 0.0005 \
	    --steps 700000 --validations 1 --validation-problems 500 --test-problems 500
	cp runs/pretrained/policy.* agents/ofdm_agents/allocation/pretrained/

# It starts as a clone of `predictive`, with each scenario's constants.
RECORD := $(BIN)/ofdm-gym dataset --teacher predictive --scenario

pretrained-scheduler: .venv/base
	$(RECORD) rush --episodes 1000 --out runs/rush.npz
	$(RECORD) city --episodes 500 --out runs/city.npz
	$(RECORD) walk --episodes 500 --out runs/walk.npz
	$(RECORD) highway --episodes 500 --out runs/highway.npz
	$(RECORD) large --episodes 250 --out runs/large.npz
	$(BIN)/python train.py --out runs/clone --scenario rush city walk highway large --algo bc \
	    --dataset $(patsubst %,runs/%.npz,rush rush city walk highway large) --depth 2 \
	    --steps 4000000 --learning-rate 0.003 --round-steps 25600 --batch-size 256 --validations 1
	$(BIN)/python train.py --out runs/pretrained-scheduler --init runs/clone \
	    --scenario rush city rush highway rush large rush city rush walk rush --steps 48000000 \
	    --learning-rate 0.0003 --exploration 0.25 --gamma 1 --gae-lambda 0.985 \
	    --round-steps 102400 --batch-size 2048 --validations 8
	cp runs/pretrained-scheduler/policy.* agents/ofdm_agents/scheduling/pretrained/

# These rewrite the shipped constants.
TUNE := $(BIN)/python scripts/tune_schedulers.py
OTHERS := round-robin max-rate proportional-fair max-weight m-lwdf exp-rule log-rule
FAIR := round-robin proportional-fair m-lwdf exp-rule log-rule

tune: tune-predictive tune-textbook

tune-predictive: .venv/base
	$(TUNE) rush predictive --effort 1.3
	$(TUNE) rush predictive --start rush --seed 1
	$(TUNE) city predictive --start rush
	$(TUNE) walk predictive --start city
	$(TUNE) highway predictive --start city
	$(TUNE) large predictive --start city --effort 0.5

tune-textbook: .venv/base
	$(TUNE) rush edf --seed 1 --effort 4
	$(TUNE) rush edf --start rush --seed 2 --effort 6
	$(TUNE) rush $(OTHERS) --link edf --effort 3
	$(TUNE) rush max-rate m-lwdf exp-rule log-rule --start rush --seed 1 --effort 3
	$(TUNE) city edf --effort 4
	$(TUNE) city $(OTHERS) --link edf --effort 2
	$(TUNE) walk edf --start city --effort 3
	$(TUNE) walk $(OTHERS) --start city --link edf --effort 1.5
	$(TUNE) highway edf --start city --effort 3
	$(TUNE) highway $(OTHERS) --start city --link edf --effort 1.5
	$(TUNE) large edf --start city --effort 1.5
	$(TUNE) large $(OTHERS) --start city --link edf --effort 0.7
	for s in rush city walk highway; do $(TUNE) $$s $(FAIR) --start $$s --seed 3 --effort 1.5; done
	$(TUNE) large $(FAIR) --start large --seed 3 --effort 0.7

# Only for a new version of the environment: these constants are part of reward="gain".
tune-paper: .venv/base
	$(TUNE) rush zhao-wang --link edf --effort 1.5
	$(TUNE) city zhao-wang --start rush --link edf
	$(TUNE) walk zhao-wang --start city --link edf --effort 0.7
	$(TUNE) highway zhao-wang --start city --link edf --effort 0.7
	$(TUNE) large zhao-wang --start city --link edf --effort 0.4

MIXED := $(BIN)/python scripts/pretrain_scheduler.py --forecaster runs/forecaster

# A stage that has finished is not run again. Delete its folder to redo it.
runs/forecaster/forecaster.json: | .venv/base
	$(BIN)/python scripts/pretrain_forecaster.py --out $(@D) --steps 28000

runs/forecast-clone/policy.json: runs/forecaster/forecaster.json
	$(MIXED) --out $(@D) --steps 6000

pretrained-forecast: runs/forecast-clone/policy.json
	$(MIXED) --out runs/pretrained-forecast --init runs/forecast-clone --steps 110
	cp runs/pretrained-forecast/* agents/ofdm_agents/scheduling/forecasting/pretrained/

REFINE := $(BIN)/python scripts/tune_forecast_rules.py

tune-forecast: .venv/base
	for scenario in rush city walk highway; do \
	    $(REFINE) $$scenario predictive+learned predictive+linear || exit 1; done
	$(REFINE) large predictive+learned predictive+linear --iterations 12

# The 12 cells teach it about interference from beyond its neighbours. It never meets small-cells-19.
CELLS := small-cells macro-cells small-cells:num_cells=12:side_m=150

pretrained-multicell: .venv/base
	$(BIN)/python train.py --out runs/cells --scenario $(CELLS) --steps 90000 --round-steps 1800 \
	    --learning-rate 0.01 --validations 1 --test-problems 0
	$(BIN)/python train.py --out runs/pretrained-multicell --init runs/cells --seed 1 \
	    --scenario $(CELLS) macro-cells --steps 240000 --round-steps 3200 --batch-size 64 \
	    --learning-rate 0.005 --exploration 0.07 --validations 1 --test-problems 0
	cp runs/pretrained-multicell/policy.* agents/ofdm_agents/multicell/pretrained/

# It also retunes zhao-wang, whose constants are part of reward="gain".
tune-multicell: .venv/base
	$(BIN)/python scripts/tune_multicell.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(COMPILE)
	touch $@

.venv/test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,onnx,video]'
	$(COMPILE)
	touch $@ .venv/base

.venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[docs]'
	$(COMPILE)
	touch $@ .venv/base

.venv/bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[bench]' sionna-no-rt
	$(COMPILE)
	touch $@ .venv/base

.venv-examples/ready: pyproject.toml constraints.txt examples/requirements.txt
	$(PYTHON) -m venv .venv-examples
	.venv-examples/bin/python $(PIP) --no-compile --editable '.[ray]' hypothesis pytest-xdist \
	    --requirement examples/requirements.txt
	.venv-examples/bin/python $(PIP) --no-deps d3rlpy==2.8.1
	touch $@
