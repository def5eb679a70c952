PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Without bytecode, every start compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: $(VENV)/for-demo
	$(BIN)/rasterda run sample_data/run.toml --overwrite

test: $(VENV)/for-tests
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/for-demo: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --compile --editable '.[plot]'
	touch $@

$(VENV)/for-tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --compile --editable '.[dev]'
	touch $@
