PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# More processes than cores, because many tests wait on a service.
# The tests start hundreds of processes, which would each compile the source again if they kept no bytecode.
PARALLEL_PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder

.PHONY: run test test-long test-all kernels faults fuzz lint client benchmark calibration

run: .venv/.installed
	$(BIN)/volserve serve --port $(PORT) --data-dir .volserve --demo

test: kernels
	$(PARALLEL_PYTEST)

test-long: kernels
	$(PARALLEL_PYTEST) --long-only

test-all: kernels
	$(PARALLEL_PYTEST) --long

kernels: .venv/.installed-dev
	$(BIN)/python -m tests.support.compile_kernels

faults: .venv/.installed-dev
	$(BIN)/pytest tests/faults --long --fault-jobs 200

fuzz: .venv/.installed-dev
	$(BIN)/pytest tests/app/test_fuzzing.py tests/app/files/test_damage.py --long --fuzz-examples 200

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After a change to the API's schemas.
client: .venv/.installed-dev
	$(BIN)/python -m codegen

benchmark: .venv/.installed-dev
	$(BIN)/python -m benchmarks

calibration: .venv/.installed
	$(BIN)/python -m studies.calibration

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "volserve needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; this takes a minute or so."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed
