PYTHON ?= python3
BIN := .venv/bin
SAMPLE := core/sample/python-docs

.PHONY: run test lint

run: .venv/installed
	$(BIN)/refmv pagerank $(SAMPLE) --top 10 --labels $(SAMPLE).urls.gz

# Under PYTHONDONTWRITEBYTECODE, every process that a test starts would compile the source again.
test: .venv/installed-test
	$(BIN)/python -m compileall -q bvreader cli core kernels
	$(BIN)/pytest -q -n 2 --dist loadfile

# mypy cannot follow the folder mapping of an editable install, so it gets the installed shape.
lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && \
	cp -R core "$$tree/refmv" && cp -R bvreader kernels cli "$$tree/refmv" && \
	MYPYPATH="$$tree" $(BIN)/mypy -p refmv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
