PYTHON ?= python3
BIN = .venv/bin
OLDEST = lazy-loader==0.4 duckdb==1.4.* pandas==2.2.* polars==1.33.* numpy==2.0.* scipy==1.15.* pyarrow==18.* sqlglot==28.0.* sqlalchemy==2.0.*

# The tests start many processes, each of which would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-oldest test-with test-services test-oldest-spark test-tools test-install lint macros reference docs bench coverage

demo: .venv/installed-test
	$(BIN)/python sample_data/demo.py

test: .venv/installed-test
	$(BIN)/pytest -q -n auto

test-slow: .venv/installed-test
	$(BIN)/pytest -q -n auto -m 'slow and not service'

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/pytest -q -n auto

# On other versions: make test-with PYTHON=python3.15, or make test-with PINS='duckdb==1.5.*'
test-with:
	$(PYTHON) -m venv --clear .venv-other
	.venv-other/bin/pip install -q --no-compile -e '.[test]' $(foreach pin,$(PINS),'$(pin)')
	.venv-other/bin/pytest -q -n auto

# Needs the server programs of PostgreSQL and MariaDB, and Java 17. The tests start each service on loopback.
test-services: .venv/installed-test .venv/installed-test-lakes .venv/installed-test-drivers .venv/installed-postgres .venv/installed-spark
	$(BIN)/pytest -q -n 2 --dist loadgroup -m 'service and not exhaustive'

# What is particular to Spark, on its oldest release and the oldest of everything else. It leaves sockets open.
test-oldest-spark: .venv-oldest/installed
	.venv-oldest/bin/pip install -q --no-compile 'pyspark==4.1.0'
	.venv-oldest/bin/pytest -q -p no:unraisableexception -m service tests/engines/test_spark.py

# dbt and JupySQL pin versions of their own, so they get their own environment.
test-tools: .venv-tools/installed
	.venv-tools/bin/pytest -q -m tool tests/sql/test_tools.py

test-install: .venv/installed-test
	$(BIN)/python tests/kit/check_install.py

lint: .venv/installed-lint .venv/installed-iceberg .venv/installed-databases .venv/installed-postgres .venv/installed-spark
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

macros: .venv/installed-test
	$(BIN)/python -m cisql.sql._macros

reference: .venv/installed-test
	$(BIN)/python -m tools.reference

docs: .venv/installed-docs
	$(BIN)/zensical build --clean --strict
	@echo "To read and search it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

bench: .venv/installed-bench .venv/installed-databases .venv/installed-test-drivers .venv/installed-spark
	$(BIN)/python -m benchmarks.speed $(SUITES)

coverage: .venv/installed-coverage
	$(BIN)/python -m benchmarks.defaults
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.population
	$(BIN)/python -m benchmarks.alarms

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch $@

.venv-oldest/installed: pyproject.toml Makefile
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q --no-compile -e '.[test]' $(foreach pin,$(OLDEST),'$(pin)')
	touch $@

# Later releases of dbt-core download a parser from outside the package index while they install.
.venv-tools/installed: pyproject.toml Makefile
	$(PYTHON) -m venv .venv-tools
	.venv-tools/bin/pip install -q --no-compile -e '.[test,dbt]' 'dbt-core<1.12' ipython jupysql
	touch $@
