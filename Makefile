PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python .ci/install.py -c constraints.txt -e

# Installing leaves byte-compiling to the first import, which must be allowed to keep it.
unexport PYTHONDONTWRITEBYTECODE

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

# More processes than cores, as the tests of the service spend much of their time waiting.
test: .venv/.installed-dev
	$(BIN)/pytest -n 4 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

model: .venv/.installed
	$(BIN)/python models/build.py

mutate: .venv/.installed-dev
	@$(INSTALL) '.[mutate]'
	$(BIN)/python -m benchmarks.mutation

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eegtriage needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@$(INSTALL) .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@$(INSTALL) '.[dev]'
	@touch $@ .venv/.installed
