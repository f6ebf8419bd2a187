PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo serve test lint model mutate

install: .venv/.installed

demo: .venv/.installed
	@$(BIN)/eegtriage demo $(if $(value FILE),"$$DEMO_FILE") $(if $(value AGE),--age "$$DEMO_AGE")

# Through the environment, so that a file name with spaces, quotes or dollars stays a file name.
unexport FILE AGE
demo: export DEMO_FILE := $(value FILE)
demo: export DEMO_AGE := $(value AGE)

serve: .venv/.installed
	$(BIN)/eegtriage serve

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

model: .venv/.installed
	$(BIN)/python models/build.py

mutate: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[mutate]'
	$(BIN)/python -m benchmarks.mutation

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eegtriage needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.installed
