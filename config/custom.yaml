# A problem of your own, compared across all methods: make CONFIG=config/custom.yaml
output: build/custom
studies: [oscillator]
seeds: [1, 2, 3]

problems:
  oscillator:
    factory: workflow/examples/oscillator.py:duffing  # or package.module:function
    arguments: {stiffness: 0.5}
    horizons: [600]
    windows: [4, 12]
    overlaps: {schwarz: [30], fotd: [30]}
    settings:
      aotd: {max_passes: 200}  # The paper's 50 run out on one seed.
