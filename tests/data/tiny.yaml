# Every study and every exhibit, as small as they come.
seeds: 1
problems:
  swing: {horizons: 60, windows: 2, methods: [ipopt, multishoot, aotd-gmres]}
  burgers:
    {horizons: 30, windows: 2, methods: [fotd-lu, aotd-gmres], overlaps: {fotd: 30}, threads: 2}
rates: {windows: 2, overlap_rates: 32, tolerance_rates: 0.5}
eta: {windows: 2, feasibility_penalties: 13, stationarity_penalties: 0.2, penalty_growths: 1.2}
audit:
  swing:
    {horizon: 60, windows: 2, initial_overlaps: 1, grid: {windows: 2, overlaps: 50, tolerances: 1e-3}}
  burgers:
    {horizon: 30, windows: 2, baseline_windows: 3, timed_windows: 2, initial_overlaps: [],
     grid: {windows: 2, overlaps: 30, tolerances: 1e-3}}
theory: {windows: 2, overlaps: [2, 10, 20], tolerances: [1e-2, 1e-4, 1e-6]}
