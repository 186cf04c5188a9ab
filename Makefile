PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo install test test-all lint bench

demo: $(READY)
	$(BIN)/phm demo

install: $(READY)

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 $(PYTEST_FLAGS)

test-all:
	$(MAKE) test PYTEST_FLAGS=--slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m benchmarks.assessment
	$(BIN)/python -m benchmarks.field
	$(BIN)/python -m benchmarks.cracked_joints
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.imaging
	$(BIN)/python -m benchmarks.layers
	$(BIN)/python -m benchmarks.calipers
	$(BIN)/python -m benchmarks.particles
	$(BIN)/python -m benchmarks.cracks
	$(BIN)/python -m benchmarks.tables
	$(BIN)/python -m benchmarks.limits
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.lots
	$(BIN)/python -m benchmarks.fleet
	$(BIN)/python -m benchmarks.simulation
	@# The peers hold some libraries back, so they get an environment of their own.
	$(PYTHON) -m venv build/peers
	build/peers/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[peers]'
	build/peers/bin/python -m benchmarks.dic
	build/peers/bin/python -m benchmarks.life

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
