# `make run DATA=folder` builds from the public files in a folder; `make run DOWNLOAD=1` fetches them.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run app test install lint bench

run:
	$(PYTHON) tasks.py run $(if $(DATA),--data "$(DATA)") $(if $(DOWNLOAD),--download)

app:
	$(PYTHON) tasks.py app

test:
	$(PYTHON) tasks.py test

install:
	$(PYTHON) tasks.py install

# mypy and the import check cannot follow an editable install's folder mapping, so they read an ordinary one.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-compile --no-deps --target build/site .
	cd build/site && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p iranlife
	cd build/site && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

bench: install
	$(BIN)/python benchmarks/run.py $(if $(DATA),--data "$(DATA)")
