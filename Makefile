PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test slow lint branches portable mutants arm oldest ros bench

demo: .venv/train-installed
	@$(BIN)/mudrive demo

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
	$(BIN)/python -m coverage run -m pytest --quiet tests/edge/safety tests/edge/policies tests/edge/test_loop.py tests/edge/test_gathering.py tests/edge/test_controller.py tests/edge/ui/test_hearing.py tests/edge/receivers/test_rules.py tests/firmware/test_receiver.py -m "not slow" -k "not wake_up_in_a_hundred and not bound_holds and not uno"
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

# Sizes on disk, measured on Linux x86-64.
HOLDS_train := numpy, scipy, scikit-learn, MNE, ONNX and BrainFlow (about 700 MB)
HOLDS_dev := its libraries, test tools and peers (about 1.3 GB)

.venv/%-installed: pyproject.toml
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mudrive needs Python 3.11 or newer. Name one, like: make demo PYTHON=python3.12")'
	@echo "Installing mudrive in .venv, with $(HOLDS_$*)."
	@echo "The first time, this takes a few minutes and shows nothing."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(INSTALL) ".[$*]"
	@touch $@
