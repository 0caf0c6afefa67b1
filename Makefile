PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# The development install compiles nothing ahead, so Python must keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint models screenshots

run: .venv/run.stamp
	$(BIN)/python -m gaqq.cli app $(ARGS)

# The files run in their own order, so that the slow browser tests start first.
test: .venv/dev.stamp
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

models: .venv/run.stamp
	$(BIN)/python -m data.models

screenshots: .venv/dev.stamp
	$(BIN)/python -m benchmarks.dashboard --screenshots docs/images

.venv/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'GAQQ needs Python 3.11 or later. Try: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/run.stamp: .venv/pyvenv.cfg requirements.txt pyproject.toml
	$(BIN)/python -m pip install -e .
	$(BIN)/python -c "open('$@', 'w')"

.venv/dev.stamp: .venv/pyvenv.cfg requirements.txt pyproject.toml
	$(BIN)/python -m pip install --no-compile -e ".[dev]"
	$(BIN)/python -c "open('$@', 'w')"
