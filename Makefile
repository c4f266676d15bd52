PYTHON ?= python3
BIN = .venv/bin
OLDEST = duckdb==1.4.* pandas==2.2.* polars==1.33.* numpy==2.0.* scipy==1.15.* pyarrow==18.*

.PHONY: demo test test-oldest test-services test-install lint macros bench coverage

demo: .venv/installed-test
	$(BIN)/python sample_data/demo.py

test: .venv/installed-test
	$(BIN)/pytest -q -n auto

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/pytest -q -n auto

# Needs PostgreSQL's server programs and Java 17. The tests start both services on loopback.
test-services: .venv/installed-test .venv/installed-postgres .venv/installed-spark
	$(BIN)/pytest -q -m service

test-install: .venv/installed-test
	$(BIN)/python tests/check_install.py

lint: .venv/installed-lint .venv/installed-postgres .venv/installed-spark
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

macros: .venv/installed-test
	$(BIN)/python -m cisql._macros

bench: .venv/installed-bench .venv/installed-spark
	$(BIN)/python -m benchmarks.speed $(SUITES)

coverage: .venv/installed-test
	$(BIN)/python -m benchmarks.coverage

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch $@

.venv-oldest/installed: pyproject.toml Makefile
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q -e '.[test]' $(foreach pin,$(OLDEST),'$(pin)')
	touch $@
