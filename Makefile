PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-oldest lint bench

demo: .venv/installed
	$(BIN)/jaxopt-mo example beam out/demo
	$(BIN)/jaxopt-mo run out/demo/study.toml --out out/demo/result

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

# The core of the tests, with every dependency at its declared minimum. PYTHON must be 3.11.
test-oldest: .venv-oldest/installed
	.venv-oldest/bin/$(PYTEST) -m core

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/installed

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies = /,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-oldest/minima.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/minima.txt --editable ".[test]"
	touch $@
