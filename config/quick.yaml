# Every method and every exhibit on a small grid. Each run is one of the full config's, so the gate
# compares it with the archive. `make test-gate` tests that together they guard the whole method.
output: build/quick

problems:
  swing:  # true five-seed cells of Table 1
    windows: [10]
    overlaps: {schwarz: [50], fotd: [50]}
  burgers:  # Seed 1 backtracks.
    horizons: [10000]
    windows: [10]
    overlaps: {fotd: [50]}
    max_seeds: 1

# The rates (1, 1) take the local tolerances down to their floor.
rates: {overlap_rates: [1, 32], tolerance_rates: [0.5, 1], max_seeds: 1}
eta: {feasibility_penalties: [13], stationarity_penalties: [0.2], penalty_growths: [1.075, 1.2]}

audit:
  max_seeds: 1
  swing:
    windows: [10, 20]  # At 20, Newton shooting needs its outer step.
    initial_overlaps: [1]
    grid: {overlaps: [10, 50], tolerances: [1.0e-1, 1.0e-3]}
  burgers:
    windows: [10]
    baseline_windows: []
    timed_windows: []
    initial_overlaps: []
    grid: {overlaps: [50], tolerances: [1.0e-1, 1.0e-3]}

theory:
  {max_seeds: 1, overlaps: [10, 40, 80, 150], tolerances: [1.0e-2, 1.0e-4, 1.0e-6, 1.0e-8]}

# These reach rules and limits that the grids above do not. No exhibit shows them.
gate_runs:
  - {problem: swing, method: schwarz, horizon: 1000, windows: 20, overlap: 10, seed: 1}
  - {problem: swing, method: admm, horizon: 1000, windows: 20, seed: 1}
  - {problem: swing, method: admm, horizon: 1000, windows: 50, seed: 2}
  - {problem: burgers, method: fotd-lu, horizon: 10000, windows: 250, overlap: 10, seed: 1}
  - {problem: burgers, method: aotd-gmres, horizon: 10000, windows: 10, seed: 3}
