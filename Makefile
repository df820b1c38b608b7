# Needs only Python 3.11+ and make: each target builds the environment that it uses.

VENV ?= .venv
BIN := $(VENV)/bin
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python $(NEW_ENOUGH) 2>/dev/null && echo $$python && exit; done; echo python3)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test test-all test-lowest test-bluesky lint

demo: $(VENV)/.installed
	@$(BIN)/netcensus demo

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

# Also every case of the costly tests, for which CI has no time.
test-all: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --dist worksteal --thorough $(ARGS)

# The oldest Python and dependencies that pyproject.toml allows. These tests use each of them.
LOWEST := $(VENV)/lowest
LOWEST_TESTS := $(addprefix tests/, \
	adapters/rest/test_rest_expressions.py \
	adapters/services/test_every_service.py \
	adapters/web/test_web_connecting.py \
	crawler/cli/test_commands.py \
	crawler/daemon/test_port.py \
	crawler/engine/test_process_settings.py \
	crawler/job/test_job.py \
	crawler/outputs/export/test_tables.py \
	crawler/questions/test_sample_export.py::test_each_format_holds_the_accounts_columns_and_weights \
	crawler/stream/test_stream_cluster.py::test_a_workers_refusal_names_the_line \
	estimators/census/test_census_packing.py \
	state/test_migration.py::test_a_migrated_file_has_the_tables_of_a_new_one)
test-lowest: $(VENV)/.installed-test
	$(BIN)/uv venv --quiet --clear --python 3.11 $(LOWEST)
	$(BIN)/python tests/support/lowest_versions.py > $(LOWEST)/pins.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/pins.txt --editable '.[test]'
	$(LOWEST)/bin/python -m pytest -n auto --dist worksteal $(LOWEST_TESTS) $(ARGS)

# Starts Bluesky's own servers on loopback, so it also needs Node.js and PostgreSQL.
test-bluesky: export NETCENSUS_TEST_DATA ?= ../shared
test-bluesky: $(VENV)/.installed-test
	@test -x "$$NETCENSUS_TEST_DATA/bluesky-devnet/start.sh" || { \
		echo "Set NETCENSUS_TEST_DATA to the folder that holds bluesky-devnet/start.sh." >&2; \
		exit 1; }
	NETCENSUS_TEST_BLUESKY=1 $(BIN)/python -m pytest tests/adapters/services/test_bluesky_devnet.py $(ARGS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python

# pip is the last thing that venv makes, so a half-made environment is made again.
$(BIN)/pip:
	@$(PYTHON) $(NEW_ENOUGH) 2>/dev/null || { \
		echo "netcensus needs Python 3.11 or newer, and $(PYTHON) is older or missing." >&2; \
		echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11" >&2; \
		exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.installed
