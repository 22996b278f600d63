# The conda route: conda env create -f environment.yml. A test keeps the pins equal to the lock's.
name: aotd
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - casadi==3.8.2
      - dask==2026.11.0
      - distributed==2026.11.0
      - import-linter==2.18
      - ipykernel==7.4.0
      - jsonschema==4.26.0
      - jupytext==1.19.8
      - matplotlib==3.11.2
      - mypy==2.5.0
      - nbclient==0.11.0
      - nbconvert==7.18.0
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - psutil==7.2.2
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - pyyaml==6.0.5
      - ruff==0.17.8
      - scipy==1.17.1
      - setuptools==84.2.1
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - typst==0.15.2
