# CONFIG=file.yaml changes the config, and FLAGS='...' passes more to Snakemake.
PYTHON ?= python3
VENV := .venv/bin/python
SNAKEMAKE := $(VENV) -m snakemake
WITH_LIMITS := --config 'studies=[all,limits]'
export CONFIG

# $(call workflow,TARGETS,BASE CONFIG,MORE FLAGS). Snakemake reads UTF-8 alone, so it is given a copy.
workflow = @set -e; copy=; \
	if [ -n "$$CONFIG" ]; then copy=$$($(VENV) -m aotd_paper config "$$CONFIG" build/configs); fi; \
	$(SNAKEMAKE) $(1) $(if $(2)$(CONFIG),--configfile $(2) $$copy) --cores all $(FLAGS) $(3)

.PHONY: all quick archived limits archive verify setup test test-packaging test-slurm lint benchmark

all: setup
	$(call workflow)

quick archived: setup
	$(call workflow,,config/$@.yaml)

limits: setup
	$(call workflow,,,$(WITH_LIMITS))

archive: setup
	$(call workflow,all archive,,$(WITH_LIMITS))

verify: setup
	$(call workflow,verify)

setup: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "aotd needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(VENV) -m pip install --quiet --requirement requirements.lock
	$(VENV) -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

test: setup
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

test-packaging test-slurm: setup
	$(VENV) -m pytest --numprocesses 2 -m $(@:test-%=%)

lint: setup
	$(VENV) -m ruff check .
	$(VENV) -m ruff format --check .
	$(VENV) -m mypy
	$(SNAKEMAKE) --lint

# OPENBLAS_CORETYPE would hold the peers, and the measure of the processor's peak, below their best.
benchmark: setup
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(VENV) -m benchmarks $(PARTS)
