# `make run DATA=folder` builds from the public files in a folder; `make run DOWNLOAD=1` fetches them.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench

run: .venv/installed
	$(BIN)/iranlife build $(if $(DATA),--data "$(DATA)") $(if $(DOWNLOAD),--download)

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal

# mypy and the import check cannot follow an editable install's folder mapping, so they read an ordinary one.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/site .
	cd build/site && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p iranlife
	cd build/site && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

bench: .venv/installed-dev
	$(BIN)/pip install --quiet --editable ".[dev,bench]"
	$(BIN)/python benchmarks/run.py $(if $(DATA),--data "$(DATA)")

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
