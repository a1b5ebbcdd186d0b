PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml setup.py $(shell find cvol/_core -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

# Modules are compiled when first imported, not by pip, so that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all sanitize fuzz lint bench study docs dist test-oldest clean

demo: $(VENV)/built
	$(BIN)/python examples/demo.py

ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST_FLAGS := -m pytest -q -p no:cacheprovider -n auto
PYTEST := $(ONE_THREAD) $(BIN)/python $(PYTEST_FLAGS)
# Tests that set the compiled arithmetic against something outside it
KERNELS := arima diagnostics_peers fractional likelihood listings multivariate options \
	realized_measures regimes_likelihood scanner state stochastic

# On the best vector path of this machine, then the kernels on the fallback
test: $(VENV)/built $(VENV)/extra-test
	$(PYTEST) -m "not slow"
	CVOL_SIMD=baseline $(PYTEST) -m "not slow" $(KERNELS:%=tests/test_%.py)

test-all: $(VENV)/built $(VENV)/extra-test
	$(PYTEST)
	CVOL_SIMD=baseline $(PYTEST)

# ARGS go to pytest. One test needs both builds, and the sanitized copy has one.
sanitize: $(VENV)/extra-build $(VENV)/extra-test
	$(ONE_THREAD) PYTHON=$(BIN)/python tools/sanitize.sh $(PYTEST_FLAGS) --capture=sys -m "not slow" \
		--deselect tests/test_builds.py::test_both_builds_give_the_same_results $(ARGS)

# ARGS name the targets, and FUZZ_SECONDS is the time for each
fuzz: $(VENV)/built $(VENV)/extra-fuzz
	PYTHON=$(BIN)/python tools/fuzz.sh $(ARGS)

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cvol  # it calls pycodestyle by name

bench: $(VENV)/built $(VENV)/extra-bench
	$(BIN)/python -m benchmarks

study: $(VENV)/built $(VENV)/extra-bench
	$(BIN)/python -m benchmarks optimum warm portfolio

docs: $(VENV)/built $(VENV)/extra-plot
	$(BIN)/python -m tools.manual

dist:
	PYTHON=$(PYTHON) tools/dist.sh

# The wheel of `make dist`, with the lowest NumPy, SciPy and pandas that pyproject.toml allows
test-oldest:
	PYTHON=$(PYTHON) tools/test_oldest.sh

clean:
	rm -rf $(VENV) build dist *.egg-info
	find cvol -name '*.so' -delete
	find cvol -name _avx2 -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# An extra's packages alone: asking pip for .[extra] would compile the core again
$(VENV)/extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile --requirement $@.txt
	touch $@
