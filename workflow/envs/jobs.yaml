# For `snakemake --sdm conda`. Jobs run the checkout's source. A test keeps the pins equal to the lock's.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - casadi==3.8.2
      - ipykernel==7.4.0
      - jsonschema==4.26.0
      - jupytext==1.19.8
      - matplotlib==3.11.2
      - nbclient==0.11.0
      - nbconvert==7.17.0
      - numba==0.68.1; sys_platform != "darwin" or platform_machine != "x86_64"
      - numba==0.62.1; sys_platform == "darwin" and platform_machine == "x86_64"
      - numpy==2.4.6; sys_platform != "darwin" or platform_machine != "x86_64"
      - numpy==2.3.5; sys_platform == "darwin" and platform_machine == "x86_64"
      - pandas==3.1.2
      - psutil==7.2.2
      - pyyaml==6.0.5
      - scipy==1.17.1
      - typst==0.15.2
