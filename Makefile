PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := setup.py $(shell find cvol/_core -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

# The vector path that this machine will use, which is all that most targets need
FEATURES := $(shell $(CC) -march=native -dM -E - < /dev/null 2> /dev/null | grep -cE '__(AVX2|FMA|BMI)__')
SIMD := $(or $(CVOL_SIMD),$(if $(filter 3,$(FEATURES)),avx2,baseline))
BUILT := $(VENV)/built-$(SIMD)

# Modules are compiled when first imported, not by pip, so that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo build build-all test test-baseline test-all test-one-lane sanitize fuzz lint bench \
	study docs dist test-wheel test-oldest test-aarch64 clean

demo: $(BUILT)
	$(BIN)/python examples/demo.py

build: $(BUILT)

build-all: $(VENV)/built-all

ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST_FLAGS := -m pytest -q -p no:cacheprovider -n auto --dist worksteal
PYTEST := $(ONE_THREAD) $(BIN)/python $(PYTEST_FLAGS)

test: $(BUILT) $(VENV)/collected
	$(PYTEST) -m "not slow and not both_builds" $(ARGS)

test-baseline: $(VENV)/built-all $(VENV)/collected
	CVOL_SIMD=baseline $(PYTEST) -m "not slow" @tests/kernels.txt

test-all: $(VENV)/built-all $(VENV)/collected $(VENV)/extra-bench
	$(PYTEST)
	CVOL_SIMD=baseline $(PYTEST)

test-one-lane: $(VENV)/extra-build $(VENV)/extra-test
	$(ONE_THREAD) PYTHON=$(BIN)/python tools/test_one_lane.sh

sanitize: $(VENV)/extra-build $(VENV)/extra-test
	$(ONE_THREAD) PYTHON=$(BIN)/python CVOL_SIMD=$(SIMD) tools/sanitize.sh $(PYTEST_FLAGS) \
		--capture=sys -m "not slow and not both_builds" $(ARGS)

# ARGS name the targets, and FUZZ_SECONDS is the time for each
fuzz: $(BUILT) $(VENV)/extra-fuzz
	PYTHON=$(BIN)/python tools/fuzz.sh $(ARGS)

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cvol  # it calls pycodestyle by name

bench: $(BUILT) $(VENV)/extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

study: $(BUILT) $(VENV)/extra-bench
	$(BIN)/python -m benchmarks optimum warm portfolio

docs: $(BUILT) $(VENV)/extra-plot
	$(BIN)/python -m tools.manual

dist:
	PYTHON=$(PYTHON) tools/dist.sh

PYTHONS ?= python3.11 python3.12 python3.13

# These two test the wheel of `make dist`.
test-wheel:
	for python in $(PYTHONS); do $(ONE_THREAD) PYTHON=$$python tools/test_wheel.sh || exit; done

# The newest dateutil and pyarrow do not work with so old a pandas and NumPy.
test-oldest:
	$(ONE_THREAD) PYTHON=$(PYTHON) tools/test_wheel.sh python-dateutil==2.8.2 pyarrow==14.0.0 \
		$$($(PYTHON) tools/requirements.py --lowest)

test-aarch64: $(VENV)/extra-build
	$(ONE_THREAD) PYTHON=$(BIN)/python tools/test_aarch64.sh $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find cvol -name '*.so' -delete
	find cvol -name _avx2 -prune -exec rm -r {} +

$(BIN)/python:
	@echo "Making the environment $(VENV)"
	@$(PYTHON) -m venv $(VENV)

# An extra's packages alone: asking pip for .[extra] would compile the core again
.PRECIOUS: $(VENV)/extra-%
$(VENV)/extra-%: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/requirements.py $* > $@.txt
	@echo "Installing" $$(grep -oE '^[[:alnum:]-]+' $@.txt | sort -fu)
	@$(BIN)/python -m pip install --quiet --no-compile --requirement $@.txt
	@touch $@

# pip would compile in silence, and all of it each time, so it only links the checkout.
$(VENV)/linked: $(VENV)/extra-build cvol/_version.py
	@CVOL_BUILD=none $(BIN)/python -m pip install --quiet --no-build-isolation --no-deps --editable .
	@touch $@

# One process writes the bytecode of the tests and their peers, or each worker would write it all.
$(VENV)/collected: $(VENV)/extra-test | $(BUILT)
	-@$(BIN)/python -m pytest -p no:cacheprovider --collect-only > /dev/null
	@touch $@

# A build removes any path that it does not keep current, so the other stamps go too.
$(VENV)/built-%: $(SOURCES) $(VENV)/linked
	@rm -f $(VENV)/built-*
	@CVOL_BUILD=$* $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@ $(if $(filter all,$*),$(VENV)/built-avx2 $(VENV)/built-baseline)
