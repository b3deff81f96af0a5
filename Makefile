PYTHON ?= python3
BIN := .venv/bin
ARGS ?= sigma=1e-2 mesh=tet

.PHONY: run test lint docs lab bench paper slurm-test notebooks

run: .venv/installed
	$(BIN)/python run.py $(ARGS)

# The first line compiles the kernels once, instead of in each worker.
test: .venv/installed-test
	$(BIN)/python examples/three_lines.py
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict

lab: .venv/installed-lab
	$(BIN)/jupyter lab notebooks

notebooks: .venv/installed-test
	$(BIN)/jupyter execute --timeout=300 --inplace notebooks/*.ipynb

bench: .venv/installed-bench
	$(BIN)/python experiments/benchmark.py

paper: .venv/installed
	$(BIN)/python experiments/paper_tables.py

slurm-test: .venv/installed-test
	scripts/with-slurm $(BIN)/python -m pytest -q -s -m slurm

include petsc.mk

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch .venv/installed $@
