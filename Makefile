PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Only the vector path that this machine will use is built, but once both are there, both are kept.
FEATURES := $(shell $(CC) -march=native -dM -E - < /dev/null 2> /dev/null | grep -cE '__(AVX2|FMA|BMI)__')
SIMD := $(or $(CVOL_SIMD),$(if $(filter 3,$(FEATURES)),avx2,baseline))
OTHER_PATH = $(wildcard cvol/_core/numeric/$(if $(filter baseline,$(SIMD)),_avx2/)vector.abi3.so)

# Modules are compiled when first imported, not by pip, so that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo build build-all test test-studies test-baseline test-all test-one-lane sanitize fuzz \
	lint bench study docs dist test-wheel test-oldest test-aarch64 clean

demo: build
	$(BIN)/python examples/demo.py

# setup.py knows what is stale, so these always ask it.
BUILD := $(BIN)/python setup.py --quiet build_ext --inplace

build: $(VENV)/linked
	@CVOL_BUILD=$(if $(OTHER_PATH),all,$(SIMD)) $(BUILD)

build-all: $(VENV)/linked
	@CVOL_BUILD=all $(BUILD)

ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST_FLAGS := -m pytest -q -p no:cacheprovider -p no:logging -n auto --dist worksteal
PYTEST := $(ONE_THREAD) $(BIN)/python $(PYTEST_FLAGS)

test: build $(VENV)/extra-test
	$(PYTEST) -m "not (study or slow or both_builds)" $(ARGS)

test-studies: build $(VENV)/extra-test $(VENV)/extra-studies
	$(PYTEST) -m "study and not slow" $(ARGS)

test-baseline: build-all $(VENV)/extra-test
	CVOL_SIMD=baseline $(PYTEST) -m "not slow" @tests/kernels.txt

test-all: build-all $(VENV)/extra-test $(VENV)/extra-studies
	$(PYTEST)
	CVOL_SIMD=baseline $(PYTEST)

test-one-lane: $(VENV)/linked $(VENV)/extra-test
	$(ONE_THREAD) PYTHON=$(BIN)/python tools/test_one_lane.sh

sanitize: $(VENV)/linked $(VENV)/extra-test
	$(ONE_THREAD) PYTHON=$(BIN)/python CVOL_SIMD=$(SIMD) tools/sanitize.sh $(PYTEST_FLAGS) \
		--capture=sys -m "not slow and not both_builds" $(ARGS)

# ARGS name the targets, and FUZZ_SECONDS is the time for each
fuzz: build $(VENV)/extra-fuzz
	PYTHON=$(BIN)/python tools/fuzz.sh $(ARGS)

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cvol  # it calls pycodestyle by name

bench: build $(VENV)/extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

study: build $(VENV)/extra-bench
	$(BIN)/python -m benchmarks coverage guards optimum warm portfolio simulation_error

docs: build $(VENV)/extra-plot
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

# Older pips take twice as long to choose packages.
$(BIN)/python:
	@echo "Making the environment $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --no-compile "pip>=26"

# An extra's packages alone: asking pip for .[extra] would compile the core again
.PRECIOUS: $(VENV)/extra-%
$(VENV)/extra-%: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/requirements.py $* > $@.txt
	@echo "Installing" $$(grep -oE '^[[:alnum:]-]+' $@.txt | sort -fu)
	@$(BIN)/python -m pip install --quiet --no-compile --requirement $@.txt
	@touch $@

# The dependencies go first, so that no two runs of pip at once install the same package.
$(addprefix $(VENV)/extra-,test studies lint bench plot fuzz): | $(VENV)/linked

# pip would compile in silence, and all of it each time, so it only links the checkout.
$(VENV)/linked: $(VENV)/extra-build cvol/_version.py
	@CVOL_BUILD=none PYTHONWARNINGS="ignore:Editable installation" \
		$(BIN)/python -m pip install --quiet --no-build-isolation --no-deps --editable .
	@touch $@
