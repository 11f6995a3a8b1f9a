PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test lint arm bench

demo: .venv/train-installed
	$(BIN)/mudrive demo

test: .venv/dev-installed
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

arm: .venv/dev-installed
	PYTHON=$(BIN)/python sh tests/arm.sh

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks.speed

.venv/%-installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) ".[$*]"
	touch $@
