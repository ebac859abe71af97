# Builds the foreign library. pack_install runs this too, and sets the SWIPL variables.

SWIPL ?= swipl
CARGO ?= $(firstword $(shell command -v cargo) $(wildcard $(HOME)/.cargo/bin/cargo) cargo)
CARGO_TARGET_DIR ?= target
export SWIPL CARGO CARGO_TARGET_DIR

prolog_flag = $(shell "$(SWIPL)" -f none --no-packs -g "current_prolog_flag($(1),V),write(V)" -t halt)
MODULE_DIR = $(or $(SWIPL_MODULE_DIR),lib/$(call prolog_flag,arch))
MODULE_EXT = $(or $(SWIPL_MODULE_EXT),$(call prolog_flag,shared_object_extension))
VERSION := $(shell sed -n "s/^version('\(.*\)')\./\1/p" pack.pl)
PROLOG = "$(SWIPL)" -f none --no-packs --on-error=status --on-warning=status -p library=prolog
TOOLS = target/python
PANDAS_2 = target/pandas-2
PIP_INSTALL = $(TOOLS)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --upgrade
TEST_PACKAGES = swi-prolog-nox libclang-dev graphviz patchelf python3 python3-venv git
# Debian's PyTorch is built for the CPU. That of pip would bring gigabytes of CUDA.
TORCH_PACKAGES = python3-torch python3-sklearn python3-pytest
TORCH_PYTHON ?= /usr/bin/python3
# Each target's output is printed when it ends, and a failure stops only what depends on it.
SIDE_BY_SIDE = --no-print-directory --jobs --keep-going --output-sync=target </dev/null

.PHONY: all check install setup example lint dist dist-binary dist-python clean distclean
.PHONY: test test-engine test-prolog test-python test-packaging test-wheel test-pack-install test-pandas-2 test-autograd

all:
	@sh scripts/build "$(MODULE_DIR)/mapita.$(MODULE_EXT)"
	@$(PROLOG) -g precompile -t halt scripts/precompile.pl

# One real query, quick enough for every pack_install.
check:
	@$(PROLOG) -g "map(ev,P,_), abs(P-0.54) < 1.0e-9" -t halt examples/paper_map.pl

# Unpacking an archive can lose the mode.
install:
	@chmod +x bin/mapita

setup:
	@sh scripts/install-debian-packages swi-prolog-nox libclang-dev

example: setup
	@$(MAKE) --no-print-directory all
	bin/mapita map examples/chest.bif --evidence Xray=shadow,Breath=short

# The crate is compiled twice: optimised for the library, and with its checks on for the engine's tests.
test:
	@sh scripts/install-debian-packages $(TEST_PACKAGES)
	@$(MAKE) $(SIDE_BY_SIDE) test-engine dist-python test-prolog test-python

# Nothing waits for these, so they take the time that the others leave.
test-engine:
	nice "$(CARGO)" test --locked --quiet --no-default-features

# Building the wheel rewrites the .qlf files, so it must not happen during these tests.
test-prolog: all $(filter dist-python,$(MAKECMDGOALS))
	$(PROLOG) -g run_all -t halt tests/prolog/run.pl

test-python: dist-python
	tests/wheel-install $(TOOLS)

test-packaging:
	@sh scripts/install-debian-packages $(TEST_PACKAGES)
	@$(MAKE) $(SIDE_BY_SIDE) test-wheel test-pack-install test-pandas-2 test-autograd

test-wheel: dist-python
	$(TOOLS)/bin/python tests/wheel-check dist/mapita-*.whl

# This rewrites the .qlf files too, so it waits for the wheel.
test-pack-install: dist-python
	tests/pack-install

test-pandas-2: dist-python $(PANDAS_2)/ready
	PYTHONPATH=$(PANDAS_2) $(TOOLS)/bin/python -c 'import pandas; assert pandas.__version__[0] == "2"'
	PYTHONPATH="$(CURDIR)/$(PANDAS_2)" tests/wheel-install $(TOOLS)

test-autograd: dist-python
	@"$(TORCH_PYTHON)" -c 'import pytest, sklearn, torch' 2>/dev/null || sh scripts/install-debian-packages $(TORCH_PACKAGES)
	rm -rf target/unpacked
	$(PIP_INSTALL) --target target/unpacked --no-index dist/mapita-*.whl
	PYTHONPATH=target/unpacked "$(TORCH_PYTHON)" -B -m pytest -q -p no:cacheprovider tests/torch

$(TOOLS)/ready: tests/python/requirements.txt
	python3 -m venv $(TOOLS)
	$(PIP_INSTALL) -r $<
	touch $@

$(PANDAS_2)/ready: $(TOOLS)/ready
	$(PIP_INSTALL) --target $(PANDAS_2) --no-deps 'pandas>=2.2,<3' pytz tzdata
	touch $@

lint: all $(TOOLS)/ready
	"$(CARGO)" fmt --check
	"$(CARGO)" clippy --locked --all-targets -- -D warnings
	"$(CARGO)" check --locked
	"$(CARGO)" check --locked --no-default-features
	$(PROLOG) -g lint -t halt scripts/lint.pl
	$(PROLOG) -g lint_imports -t halt scripts/lint.pl
	$(TOOLS)/bin/ruff check --no-cache
	$(TOOLS)/bin/ruff format --no-cache --check
	$(TOOLS)/bin/mypy

dist:
	git ls-files | sh scripts/archive dist/mapita-$(VERSION).tgz

# With no Makefile in it, pack_install has nothing to build. The .qlf files go last, to be the newest.
dist-binary: all
	{ git ls-files LICENSE README.md pack.pl bin docs examples prolog scripts/precompile.pl; \
	  ls "$(MODULE_DIR)/mapita.$(MODULE_EXT)" prolog/mapita/*-$(call prolog_flag,version).qlf; \
	} | sh scripts/archive dist/$(call prolog_flag,arch)/mapita-$(VERSION).tgz

dist-python: all $(TOOLS)/ready
	rm -f dist/mapita-*.whl
	$(TOOLS)/bin/python -m build --wheel --no-isolation

clean:
	rm -rf target dist

distclean: clean
	rm -rf lib prolog/mapita/*.qlf
