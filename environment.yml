# The conda route, from this folder: conda env create -f environment.yml
name: aotd
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
