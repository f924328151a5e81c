# Each target creates .venv and builds the kernels if it has to, so each works alone in a fresh clone.
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= report excel
PYTEST_ARGS ?=
WORKERS ?= --numprocesses=2 --dist=worksteal

BIN := $(abspath $(VENV))/bin
PIP := -m pip install --quiet --disable-pip-version-check
KERNELS := $(wildcard sdop/*.pyx sdop/kernels/*/*.pyx sdop/kernels/*/*.pxd sdop/kernels/*/*.h)
USER_EXTRAS := report excel dask
TEST_EXTRAS := dev $(USER_EXTRAS)
CHECKED := build/checked-tree
LOWEST := .venv-lowest
export SDOP_DATA ?= $(abspath ../shared/data)

# Prints what an extra requires, or with no argument the package. `pip install -e ".[extra]"` would compile again.
requires = "$(BIN)/python" -c 'from importlib.metadata import requires; \
	lines = [line.partition(";") for line in requires("sdop")]; \
	print(*(name for name, _, marker in lines if marker.split(chr(34))[1:2] == "$(1)".split()), sep="\n")'

.PHONY: setup run test lint mutants test-checked test-lowest picture kernels
.NOTPARALLEL:

setup: kernels $(EXTRAS:%=$(VENV)/.extra-%)

run: kernels
	$(VENV)/bin/sdop solve knapsack examples/projects.csv --capacity 100

test: kernels $(TEST_EXTRAS:%=$(VENV)/.extra-%)
	"$(BIN)/python" -m pytest $(WORKERS) $(PYTEST_ARGS)

# cython-lint looks for pycodestyle on the PATH.
lint: kernels $(TEST_EXTRAS:%=$(VENV)/.extra-%)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter-out %.h,$(KERNELS))
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

# Plants faults in a copy, one at a time, and fails unless the tests catch each. It is too slow for CI.
mutants: kernels $(TEST_EXTRAS:%=$(VENV)/.extra-%)
	"$(BIN)/python" -m tests.mutants

# Checks of invariants and bounds, and AddressSanitizer (GCC on Linux), in a copy so that the fast kernels stay.
# Python is not built with the sanitizer, so its runtime is preloaded, and with it libstdc++ for C++ exceptions.
test-checked: kernels $(TEST_EXTRAS:%=$(VENV)/.extra-%)
	mkdir -p $(CHECKED)
	find $(CHECKED) -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
	tar -c --exclude='*.so' --exclude=__pycache__ sdop tests benchmarks docs examples README.md \
		pyproject.toml setup.py | tar -x -C $(CHECKED)
	cd $(CHECKED) && SDOP_CHECKED=1 "$(BIN)/python" setup.py --quiet build_ext --inplace
	cd $(CHECKED) && SDOP_CHECKED=1 PYTHONPATH="$$PWD" PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		"$(BIN)/python" -m pytest --capture=sys $(PYTEST_ARGS)

# The lowest releases that pyproject.toml allows of all that users install, with today's tools for testing.
# NumPy 1.26 needs Python 3.12 or older. The kernels do not link to NumPy, so those in place serve.
test-lowest: kernels
	$(PYTHON) -m venv $(LOWEST)
	@{ $(call requires); $(foreach extra,$(USER_EXTRAS),$(call requires,$(extra));) } | sed 's/>=/==/' \
		> $(LOWEST)/requirements.txt
	@$(call requires,dev) >> $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python $(PIP) -r $(LOWEST)/requirements.txt
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/python -m pytest $(WORKERS) $(PYTEST_ARGS)

picture: kernels $(VENV)/.extra-report
	"$(BIN)/python" examples/picture.py docs/gaps.png

# A second make, because the install also builds, and the first has by then decided that a build is due.
kernels: $(VENV)/.installed
	@$(MAKE) --silent --no-print-directory $(VENV)/.built

$(VENV)/.installed: pyproject.toml setup.py
	@echo "Creating $(VENV) and compiling the kernels, which takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	"$(BIN)/python" $(PIP) --editable .
	@touch $@ $(VENV)/.built

$(VENV)/.built: $(KERNELS)
	@echo "Compiling the kernels again."
	$(MAKE) $(VENV)/.extra-dev
	"$(BIN)/python" setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	@$(call requires,$*) > $@.txt
	@test -n "$$(cat $@.txt)" || { echo "pyproject.toml has no extra named $*" >&2; exit 1; }
	"$(BIN)/python" $(PIP) --no-compile -r $@.txt
	@mv $@.txt $@
