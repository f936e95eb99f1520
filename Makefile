PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := core/src plugins/kinematics/src $(wildcard plugins/methods/*/src) \
	$(sort $(dir $(wildcard plugins/*/macrovel_*)))

.PHONY: demo browser test test-all test-install lint benchmark speed leaderboard docs tutorials gallery

# Without bytecode, each process that a test starts would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

demo: $(VENV)/.installed
	$(BIN)/macrovel demo --out demo --force

# For the viewer's tests, on Debian and as root. Without a browser they skip.
browser:
	command -v chromium || (apt-get update -qq && apt-get install -qq --no-install-recommends chromium)

# Two processes fill the cores already, so threads that spin while they wait would halve the speed.
# PyLops would import Devito into every process that a test starts, which takes over a second.
test: CHOSEN = not install and not slow
test-all: CHOSEN = not install
test test-all: $(VENV)/.installed
	OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 DEVITO_PYLOPS=0 \
		$(BIN)/python -m pytest -m "$(CHOSEN)" --numprocesses 2 --dist worksteal --durations 20

# Builds the wheels, and runs them as a user would, in a clean environment.
test-install: $(VENV)/.installed
	OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -m install

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$$(echo $(SOURCES) | tr " " :) $(BIN)/mypy $(SOURCES)
	$(BIN)/python tools/check_imports.py

benchmark: speed leaderboard $(VENV)/.installed
	PYTHONPATH=benchmarks $(BIN)/python -m pytest benchmarks/test_lines.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/wavefronts.py
	$(BIN)/python benchmarks/slopes.py
	$(BIN)/python benchmarks/waveforms.py
	$(BIN)/python benchmarks/trust.py
	$(BIN)/python benchmarks/verdicts.py
	$(BIN)/python benchmarks/remedies.py
	$(BIN)/python benchmarks/files.py
	$(BIN)/python benchmarks/delivery.py
	$(BIN)/python benchmarks/first_breaks.py
	$(BIN)/python benchmarks/land.py
	$(BIN)/python benchmarks/loop.py
	$(BIN)/python benchmarks/salt.py
	$(BIN)/python benchmarks/seeds.py
	$(BIN)/python benchmarks/elastic.py
	$(BIN)/python benchmarks/anisotropy.py
	$(BIN)/python benchmarks/boreholes.py
	$(BIN)/python benchmarks/standard.py
	NUMBA_NUM_THREADS=1 $(BIN)/python benchmarks/marine.py

speed: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt eikonalfm
	$(BIN)/macrovel warm-up
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/first_run.py
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/viewer.py

leaderboard: $(VENV)/.installed
	rm -rf benchmarks/results/compare-*
	$(BIN)/python benchmarks/leaderboard.py

docs: $(VENV)/.installed
	$(BIN)/python tools/write_options.py > docs/options.md
	$(BIN)/python tools/write_api.py > docs/api.md
	$(BIN)/mkdocs build

tutorials: $(VENV)/.installed
	$(BIN)/python tools/draw_tutorials.py

gallery: $(VENV)/.installed
	$(BIN)/macrovel reproduce all --out build/gallery --force
	$(BIN)/python tools/write_gallery.py build/gallery

$(VENV)/.installed: constraints.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
