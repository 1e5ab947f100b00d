PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint system-packages

# With no terminal there is nobody to press Ctrl-C, so the demo ends by itself.
demo: .venv/installed
	$(BIN)/daq demo $$([ -t 0 ] && [ -t 1 ] || echo --headless) $(ARGS)

# Three workers suit two cores, since many tests wait on a daemon or a browser.
test: .venv/installed-dev system-packages
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

system-packages:
	@sh .ci/install-system-packages

$(BIN)/pip:
	$(PYTHON) -m venv .venv || { sh .ci/install-system-packages python3-venv && $(PYTHON) -m venv .venv; }

.venv/installed: pyproject.toml requirements-dev.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements-dev.txt --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements-dev.txt --editable ".[dev]"
	@touch $@ .venv/installed
