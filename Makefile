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

.PHONY: all check install setup example test test-prolog test-python lint dist dist-binary dist-python clean distclean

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

test:
	@sh scripts/install-debian-packages swi-prolog-nox libclang-dev graphviz patchelf python3 python3-venv git
	@# Optimising the library keeps one core busy for minutes, so the engine's tests run meanwhile.
	"$(CARGO)" test --locked --quiet --no-default-features & \
	  $(MAKE) --no-print-directory all; built=$$?; wait $$! && [ $$built = 0 ]
	@$(MAKE) --no-print-directory test-prolog
	tests/pack-install
	@$(MAKE) --no-print-directory test-python

test-prolog:
	$(PROLOG) -g run_all -t halt tests/prolog/run.pl

test-python: dist-python
	tests/wheel-install $(TOOLS)

$(TOOLS)/ready: tests/python/requirements.txt
	python3 -m venv $(TOOLS)
	$(TOOLS)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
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

dist-python: $(TOOLS)/ready
	rm -f dist/mapita-*.whl
	$(TOOLS)/bin/python -m build --wheel

clean:
	rm -rf target dist

distclean: clean
	rm -rf lib prolog/mapita/*.qlf
