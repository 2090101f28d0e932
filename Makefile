PYTHON ?= python3
SEED ?= 0
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: figures test test-slow test-browser test-reruns reruns test-lowest fragility closed-loop bench book pdf lab notebooks pins

figures: .venv/installed  ## regenerate every figure and table
	$(BIN)/fishcore run

test: .venv/installed-dev  ## lint, types, unit tests, stored outputs and committed figures
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-slow: .venv/installed-dev book  ## all the other tests; needs Chromium or Chrome on PATH
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'slow or browser or reruns'

test-browser: .venv/installed-dev book  ## the sliders in JupyterLab, and the book; needs Chromium or Chrome on PATH
	$(BIN)/pytest --numprocesses 2 -m browser

test-reruns: .venv/installed-dev  ## whole runs of the fisheries on which a notebook once broke
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m reruns

reruns: .venv/installed-dev  ## a round of 20 random fisheries for each notebook; SEED=n picks another
	OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=67108864 \
		$(BIN)/python -m tests.reruns --seed $(SEED)

test-lowest:  ## the tests on the lowest versions that pyproject.toml allows; needs uv
	uv venv --quiet --clear --python 3.11 .venv/lowest
	uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable '.[dev]'
	.venv/lowest/bin/pytest --numprocesses 2 --dist worksteal -W default -m 'not (browser or reruns)'

fragility: .venv/installed  ## try other seeds, grids and assumptions on every verdict
	$(BIN)/python tools/fragility.py

closed-loop: .venv/installed-dev  ## the advice and the fit on many random fisheries, for docs/advice.md and docs/fit.md
	$(BIN)/python -m tests.models.replay
	$(BIN)/python -m tests.data.closed_loop

bench: .venv/installed-dev  ## the tables of docs/performance.md
	$(BIN)/python -m benchmarks

book: .venv/installed-book  ## the website, in site/
	PYTHONPATH=docs $(BIN)/python -m book

pdf: .venv/installed-book  ## the lessons as PDFs, in site/pdf/
	PYTHONPATH=docs $(BIN)/python -m book pdf

lab: .venv/installed  ## open the notebooks in JupyterLab
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks

notebooks: figures  ## refresh the outputs stored in the notebooks, and the README's scorecard
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python tools/store_outputs.py

pins:  ## recompute constraints.txt; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"fishcore needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-book: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[book]'
	@touch .venv/installed $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch .venv/installed .venv/installed-book $@
