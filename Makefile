PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# These start and kill commands, clusters and servers, which is slow.
FAULTS := tests/cli/test_main.py tests/cli/test_running.py tests/cli/test_unattended.py \
	tests/store/test_bucket.py tests/cluster tests/bench tests/demo \
	tests/approaches/banking_book/test_deletion.py

.PHONY: demo test pytest test-faults test-slurm lint install test-install benchmark

demo: $(INSTALLED)
	$(BIN)/riskgrid demo

# The linters use one core, and so run beside the tests.
test: $(INSTALLED)
	$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: $(INSTALLED)
	$(BIN)/python -m pytest -p tests.one_core --numprocesses 2 --dist worksteal \
		$(addprefix --ignore=,$(FAULTS))

test-faults: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(FAULTS)

# Needs Debian's slurmctld, slurmd and slurm-client, or their like.
test-slurm: $(INSTALLED)
	tests/cluster/with_slurm.sh $(BIN)/pytest --numprocesses 2 -m slurm tests/cluster/test_slurm.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(INSTALLED)
	$(BIN)/python -m benchmarks.option_kernel
	POLARS_MAX_THREADS=1 $(BIN)/python -m benchmarks.products
	POLARS_MAX_THREADS=1 $(BIN)/python -m benchmarks.quotes
	POLARS_MAX_THREADS=1 $(BIN)/python -m benchmarks.numerical
	$(BIN)/python -m benchmarks.whole_command
	$(BIN)/python -m benchmarks.large_book
	$(BIN)/python -m benchmarks.grid --tenfold
	$(BIN)/python -m benchmarks.shapes
	$(BIN)/python -m benchmarks.commands
	$(BIN)/python -m benchmarks.shortcuts
	$(BIN)/python -m benchmarks.search
	$(BIN)/python -m benchmarks.start_up
	$(BIN)/python -m benchmarks.peak
	$(BIN)/python -m benchmarks.ore
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.standardised
	$(BIN)/python -m benchmarks.monte_carlo
	$(BIN)/python -m benchmarks.matrices
	$(BIN)/python -m benchmarks.explaining
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.default_risk

install: $(INSTALLED)

# A wheel, and the last commit by its git URL, each run the demo in an environment of their own.
test-install: $(INSTALLED)
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --outdir "$$scratch" > /dev/null; \
	for source in "$$scratch"/*.whl "git+file://$(CURDIR)"; do \
		$(PYTHON) -m venv --clear "$$scratch/venv"; \
		"$$scratch/venv/bin/pip" install --quiet "$$source"; \
		(cd "$$scratch"; rm -rf riskgrid-demo; venv/bin/riskgrid demo --trades 200); \
	done

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	$(BIN)/python -m compileall -q riskgrid kernels cluster
	touch $@
