PYTHON ?= python3
BIN := .venv/bin
SAMPLE := refmv/sample/python-docs

.PHONY: run test lint

run: .venv/installed
	$(BIN)/refmv pagerank $(SAMPLE) --top 10 --labels $(SAMPLE).urls.gz

# Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile the source again.
# This also does what pip would, but on every core.
test: .venv/installed-test
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ bvreader cli kernels refmv .venv/lib
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	touch $@
