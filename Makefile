# CONFIG=file.yaml changes the config, and FLAGS='...' passes more to Snakemake.
# On 3.14, one of Snakemake's packages has no wheel, and must be compiled.
IS_SUPPORTED := import shutil, sys; \
	sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14 if shutil.which("cc") else 13))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c '$(IS_SUPPORTED)' 2> /dev/null && echo $$name && exit; done; echo false)
VENV := .venv/bin/python
SNAKEMAKE := $(VENV) -m snakemake
WITH_LIMITS := --config 'studies=[all,limits]'
export CONFIG

# $(call workflow,TARGETS,BASE CONFIG,MORE FLAGS). Snakemake reads UTF-8 alone, so it is given a copy.
workflow = @set -e; copy=; \
	if [ -n "$$CONFIG" ]; then copy=$$($(VENV) -m aotd_paper job config -- "$$CONFIG" build/configs); fi; \
	$(SNAKEMAKE) $(1) $(if $(2)$(CONFIG),--configfile $(2) $$copy) --cores all $(FLAGS) $(3)

install = $(VENV) -m $(1) --quiet --requirement requirements.lock \
	&& $(VENV) -m $(1) --quiet --no-deps --no-build-isolation --editable .

.PHONY: all quick archived limits archive verify setup test test-fast test-gate test-oldest test-packaging test-slurm test-verdicts lint benchmark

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

# uv is several times as fast as pip, but does not read pip's settings, such as a mirror's address.
.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c '$(IS_SUPPORTED)' || { \
		echo "The workflow needs Python 3.11, 3.12 or 3.13: its packages have no wheels for others."; \
		echo "Install one (brew install python@3.13, apt install python3-venv, or uv python install"; \
		echo "3.13), and run make again. To name one: make PYTHON=/path/to/python"; exit 1; } >&2
	@echo "Installing the pinned packages into .venv. This happens once."
	@$(PYTHON) -m venv .venv
	@$(VENV) -m pip install --quiet uv && $(call install,uv pip install --python $(VENV) --compile-bytecode) \
		|| { echo "uv did not work here. Trying pip, which takes a minute or two."; $(call install,pip install); }
	@touch $@

test: setup
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

# The solver's own parts, against dense solves and known answers
FAST := decomposition model/test_tape.py model/test_tables.py barrier/test_barrier.py \
	parallel/test_threads.py modelling/test_everyday.py modelling/test_statements.py
test-fast: setup
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 $(FAST:%=tests/solver/%)

# The sound solver must pass the gate first, or its failures would prove nothing.
test-gate: setup
	$(call workflow,verify,config/quick.yaml)
	$(VENV) -m pytest --numprocesses auto --maxprocesses 4 -m gate -rP --no-header

test-packaging test-slurm: setup
	$(VENV) -m pytest --numprocesses 2 -m $(@:test-%=%)

# The oldest version that pyproject.toml allows of each dependency. Left out are the benchmarks'
# peers, which need the pinned CasADi, and the two differences that docs/contributing.md gives.
test-oldest: setup
	$(VENV) -m uv venv --quiet --clear --python $(VENV) build/oldest
	$(VENV) -m uv pip install --quiet --python build/oldest --resolution lowest-direct \
		--editable '.[cluster,workflow]' 'pytest>=8' 'pytest-xdist>=3.5'
	NUMBA_CACHE_DIR=build/oldest/cache build/oldest/bin/python -m pytest --numprocesses auto \
		--maxprocesses 4 --dist loadgroup tests/solver tests/paper/workflow/test_habits.py \
		-k 'not (benchmarks_peers or (saturated and defaults) or (inside_casadi and baselines))'

test-verdicts: setup
	$(VENV) -m benchmarks verdicts accuracy

lint: setup
	$(VENV) -m ruff check .
	$(VENV) -m ruff format --check .
	$(VENV) -m mypy
	$(SNAKEMAKE) --lint

# OPENBLAS_CORETYPE would hold the peers, and the measure of the processor's peak, below their best.
benchmark: setup
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(VENV) -m benchmarks $(PARTS)
