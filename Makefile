PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OPENQUAKE_VENV ?= .venv-openquake

# Or else each of the tests' many processes would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: help manila test test-browser coverage test-install test-oldest test-slow test-openquake verification lint lint-page format bench

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

manila: $(VENV)/.run ## Make the Manila maps, sheets and lookup page in out/manila
	$(BIN)/rtgm map --config configs/manila.yaml
	$(BIN)/rtgm plot out/manila/rtgm.nc --output out/manila/sheets --layer mce_r --layer c_r \
		--boundaries data/manila/manila.geojson --places data/manila/places.csv
	$(BIN)/rtgm map --config configs/manila-spectrum.yaml
	$(BIN)/rtgm plot out/manila-spectrum/rtgm.nc --output out/manila/lookup --format html
	@echo "Open out/manila/lookup/index.html in a browser to look up a site."

test: $(VENV)/.test ## Run the tests, all but the slow ones
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_FLAGS)

test-browser: $(VENV)/.browser ## Test the lookup page (needs chromium and chromedriver)
	$(BIN)/pytest tests/browser $(PYTEST_FLAGS)

test-slow: $(VENV)/.test ## Run the slow tests: the manual's examples, long runs, clusters and published models
	$(BIN)/pytest -n auto --dist worksteal -m slow $(PYTEST_FLAGS)

coverage: $(VENV)/.test ## Run the tests, and require 90% coverage of lines and branches
	$(BIN)/pytest -n auto --dist worksteal -m '' --cov $(PYTEST_FLAGS)

test-install: | $(BIN)/python ## Install a wheel, or FROM=git+URL, elsewhere and run every example
	tests/release/install.sh $(BIN)/python $(FROM)

test-oldest: | $(BIN)/python ## Run the tests on the oldest libraries allowed (use Python 3.11)
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/python -m venv "$$scratch" && \
	$(BIN)/python tests/release/oldest.py > "$$scratch/pins.txt" && \
	"$$scratch/bin/pip" install --quiet --constraint "$$scratch/pins.txt" --editable '.[test]' && \
	"$$scratch/bin/pytest" -n auto --dist worksteal $(PYTEST_FLAGS)

test-openquake: $(VENV)/.test $(OPENQUAKE_VENV)/.installed ## Install OpenQuake apart, and test the link to it
	RTGM_TEST_OPENQUAKE=$(OPENQUAKE_VENV)/bin/python $(BIN)/pytest tests/with_openquake $(PYTEST_FLAGS)

verification: $(VENV)/.test ## Write docs/verification.md and its CSV files (needs ../shared/reference)
	$(BIN)/python -m tests.published.source_checks
	$(BIN)/python -m tests.published.damage_models
	$(BIN)/python -m tests.published.regional_loss
	$(BIN)/python -m tests.published.page

lint: $(VENV)/.test $(VENV)/.lint ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-page: ## Check the lookup page's JavaScript (needs Node.js). BIOME_FLAGS=--write formats it
	npx --yes @biomejs/biome@2.6.11 check --error-on-warnings $(BIOME_FLAGS) rtgm_cli/publish/lookup/page

format: $(VENV)/.lint ## Format the code
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/.run ## Measure speed and memory on a generated national input
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rtgm needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# OpenQuake has an environment of its own, as a user's does. It cannot be imported without fiona.
$(OPENQUAKE_VENV)/.installed:
	$(PYTHON) -m venv $(OPENQUAKE_VENV)
	$(OPENQUAKE_VENV)/bin/python -m pip install --quiet --no-compile openquake.engine==3.25.1 fiona
	@touch $@

# A stamp for each set of dependencies, so that a target installs only what it needs.
# Python compiles the few modules that are used, where pip would take longer over them all.
$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.browser: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	@touch $@
