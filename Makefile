PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := core/src $(wildcard plugins/*/src)

.PHONY: demo test lint benchmark docs

demo: $(VENV)/.installed
	$(BIN)/macrovel demo --out demo --force

test: $(VENV)/.installed
	$(BIN)/python -m pytest

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES)
	$(BIN)/python tools/check_imports.py

benchmark: $(VENV)/.installed
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/wavefronts.py
	$(BIN)/python benchmarks/slopes.py
	$(BIN)/python benchmarks/waveforms.py

docs: $(VENV)/.installed
	$(BIN)/python tools/write_options.py > docs/options.md

$(VENV)/.installed: constraints.txt pyproject.toml core/pyproject.toml $(wildcard plugins/*/pyproject.toml)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
