# Every method and every exhibit on a small grid. Swing's cells are true five-seed cells of Table 1.
output: build/quick

problems:
  swing:
    windows: [10]
    overlaps: {schwarz: [50], fotd: [50]}
  burgers:
    horizons: [1000]
    windows: [10]
    overlaps: {fotd: [50]}
    max_seeds: 1

rates: {overlap_rates: [4, 32], tolerance_rates: [0.5, 1], max_seeds: 1}
eta: {feasibility_penalties: [13], stationarity_penalties: [0.2], penalty_growths: [1.075, 1.2]}

audit:
  max_seeds: 1
  swing:
    windows: [10]
    overlaps: {schwarz: 50, fotd: 50}
    grid: {windows: 10, overlaps: [10, 50], tolerances: [1.0e-3]}
  burgers:
    horizon: 1000
    windows: [10]
    timed_windows: [10]
    overlaps: {fotd: 50}
    grid: {windows: 10, overlaps: [50], tolerances: [1.0e-1, 1.0e-3]}

theory: {overlaps: [10, 40, 80, 150], tolerances: [1.0e-2, 1.0e-4, 1.0e-6, 1.0e-8]}
