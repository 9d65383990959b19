PYTHON ?= python3
BIN := .venv/bin
IN_VENV := PATH="$(CURDIR)/$(BIN):$$PATH"
PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile
WITH_GPU_COMPILER := PYTHONPATH=.venv/cuda JAX_PLATFORMS=cpu TF_CPP_MIN_LOG_LEVEL=2

.PHONY: demo docs pictures test test-oldest test-gpu lint bench bench-gpu

demo: .venv/installed
	$(BIN)/jaxopt-mo example beam out/demo
	$(BIN)/jaxopt-mo run out/demo/study.toml --out out/demo/result

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

# The core of the tests, with every dependency at its declared minimum. PYTHON must be 3.11.
test-oldest: .venv-oldest/installed
	.venv-oldest/bin/$(PYTEST) -m core

# These two compile for an A100. They need no GPU, but `ptxas` from NVIDIA's CUDA toolkit.
test-gpu: .venv/installed-dev .venv/cuda/installed
	$(WITH_GPU_COMPILER) $(BIN)/$(PYTEST) --dist load -m gpu tests/benchmarks

bench-gpu: .venv/cuda/installed
	$(WITH_GPU_COMPILER) $(BIN)/python -m benchmarks.gpu

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in build/site. Any warning is an error. The variable hides the theme's notice about its successor.
docs: .venv/installed-docs
	$(IN_VENV) NO_MKDOCS_2_WARNING=1 mkdocs build

pictures: .venv/installed-dev
	$(BIN)/python -m docs.tools.pictures
	$(IN_VENV) jupyter execute --NotebookClient.record_timing=False --inplace docs/tutorials/*.ipynb

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q jaxopt_mo kernels problems
	touch $@ .venv/installed

# In a folder of its own, or every process that imports JAX would load it.
.venv/cuda/installed: .venv/installed
	version=$$($(BIN)/python -c 'import jaxlib; print(jaxlib.__version__)') && \
	$(BIN)/pip install --quiet --upgrade --no-deps --target .venv/cuda jax-cuda13-plugin==$$version jax-cuda13-pjrt==$$version
	touch $@

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies = /,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-oldest/minima.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/minima.txt --editable ".[test]"
	touch $@
