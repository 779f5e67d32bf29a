# Each target builds the environment that it needs, in .venv and .venv-airflow.
# To use one that exists, as it is: make test VENV=/path AIRFLOW_VENV=/path
PYTHON ?= python3
VENV ?= .venv
AIRFLOW_VENV ?= .venv-airflow
# More arguments for pytest: make test ARGS='tests/store -x'
ARGS ?=
# Processes for test and test-quick. With 0 the tests run in pytest's own, as --pdb and -s need.
WORKERS ?= 2

BIN := $(abspath $(VENV))/bin
ifeq ($(VENV),.venv)
BASE := .venv/.base
DEV := .venv/.dev
endif
ifeq ($(AIRFLOW_VENV),.venv-airflow)
AIRFLOW := .venv-airflow/.installed
endif
# Without cached bytecode, each process that a test starts would compile the package again.
PYTEST = PATH="$(BIN):$$PATH" CHASEPIPE_AIRFLOW_VENV="$(abspath $(AIRFLOW_VENV))" PYTHONDONTWRITEBYTECODE= \
  "$(BIN)/python" -m pytest
PARALLEL = --numprocesses $(WORKERS) --dist loadgroup

.PHONY: help demo test-quick test test-slow test-all lint java python clean

help:
	@echo 'make demo        materialize and query a small example (no Java)'
	@echo 'make test-quick  the tests that need no Java, but for the few longest'
	@echo 'make test        also those, and the tests on Spark and against HermiT'
	@echo 'make test-slow   only the slow ones: a Spark cluster, Spark Connect, Airflow, Chromium'
	@echo 'make test-all    all of these'
	@echo 'make lint        ruff, mypy and the import layers'
	@echo 'make clean       remove the environments and what the demo wrote'

demo: $(BASE)
	"$(BIN)/chasepipe" run examples/quickstart/job.toml --out out/quickstart
	"$(BIN)/chasepipe" info out/quickstart
	"$(BIN)/chasepipe" query out/quickstart examples/quickstart/query.rq

# With no Java in JAVA_HOME, a test of Spark that lacks its mark fails here.
# On tiny tables more threads only cost time. `make test` keeps them, to find what depends on their order.
test-quick: $(DEV)
	JAVA_HOME=/nonexistent POLARS_MAX_THREADS=1 $(PYTEST) $(PARALLEL) -m 'not (slow or spark or hermit or lengthy)' $(ARGS)

test: $(DEV) java
	$(PYTEST) $(PARALLEL) $(ARGS)

test-slow: $(DEV) $(AIRFLOW) java
	$(PYTEST) -m slow $(ARGS)

test-all: $(DEV) $(AIRFLOW) java
	$(PYTEST) -m 'slow or not slow' $(ARGS)

lint: $(DEV)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy" --strict chasepipe
	"$(BIN)/lint-imports"

java:
	@sh .ci/java

python:
	@$(PYTHON) -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo 'chasepipe needs Python 3.11 or later with venv (Debian: apt-get install python3-venv).' >&2; \
	  echo 'To name an interpreter: make $(MAKECMDGOALS) PYTHON=python3.11' >&2; exit 1; }

.venv/.base: pyproject.toml | python
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: .venv/.base
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[spark,dev]'
	@touch $@

# Airflow's Spark provider brings pyspark-client, which cannot share an environment with pyspark.
.venv-airflow/.installed: pyproject.toml | python
	$(PYTHON) -m venv .venv-airflow
	.venv-airflow/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[airflow]'
	@touch $@

clean:
	rm -rf .venv .venv-airflow out/quickstart
