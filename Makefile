PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test slow lint branches portable mutants arm oldest ros bench

demo: .venv/train-installed
	$(BIN)/mudrive demo

test: .venv/dev-installed
	$(PYTEST) -m "not slow"
	@echo "Left out: the tests that need real recordings, a browser or real time. Run: make slow"

slow: .venv/dev-installed
	$(PYTEST) -m slow

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

branches: .venv/dev-installed
	$(BIN)/python -m coverage run -m pytest --quiet tests/edge/safety tests/edge/policies tests/edge/test_loop.py tests/edge/test_controller.py tests/edge/ui/test_hearing.py tests/edge/receivers/test_rules.py tests/firmware/test_receiver.py -m "not slow" -k "not wake_up_in_a_hundred and not bound_holds and not uno"
	$(BIN)/python -m coverage report

portable: .venv/dev-installed
	$(PYTEST) --quiet -m "not slow" -p tests.support.without_posix --only-affected

mutants: .venv/dev-installed
	PYTHON=$(BIN)/python sh tests/mutants.sh

arm: .venv/dev-installed
	PYTHON=$(BIN)/python sh tests/arm.sh

oldest: .venv/dev-installed
	PYTHON=$(BIN)/python sh tests/oldest.sh

ros: .venv/dev-installed
	PYTHON=$(BIN)/python sh tests/ros/run.sh

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.speed

.venv/%-installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) ".[$*]"
	touch $@
