# The whole paper, with the settings that produced its tables ("as run": docs/as-run.md).
# docs/workflow.md explains every key. Another config file holds only what differs from this one.

output: .
studies: [all]  # or some of: swing, burgers, rates, eta, audit, theory, scaling, limits, your own problems
seeds: [1, 2, 3, 4, 5]

# Fields of aotd.Options and of aotd.baselines.Settings, from the widest group to the single method.
settings:
  sqp: {hessian: shift, interface_penalty: 10, max_iterations: 25}
  aotd:
    overlap: 10
    accuracy: 1
    max_passes: 50
    min_local_tolerance: 1.0e-9
    feasibility_penalty: 1
    stationarity_penalty: 1
  fotd: {feasibility_penalty: 10, stationarity_penalty: 0.5, armijo: 0.4, local_tolerance: 1.0e-10}
  baselines:
    {penalty: 10, max_sweeps: 30, min_move: 1.0e-6, local_tolerance: 1.0e-8, max_local_iterations: 200}
  ipopt: {max_local_iterations: 400}
  admm: {adapt_penalty: true, local_tolerance: 1.0e-9, max_sweeps: 80, min_move: 1.0e-3}

problems:
  swing:
    factory: aotd.examples:swing
    horizons: [1000]
    windows: [4, 10, 20, 50]
    methods: [ipopt, multishoot, admm, schwarz, fotd-lu, fotd-gmres, aotd-gmres, aotd-sgmres]
    overlaps: {schwarz: [1, 10, 50, 75], fotd: [10, 50, 75]}
    settings:
      sqp: {interface_gradient: truncated, max_iterations: 25}
      aotd:
        feasibility_penalty: 0.01
        stationarity_penalty: 10
        armijo: 1.0e-3
        penalty_growth: 1.01
        overlap_rate: 32
        tolerance_rate: 0.5
        local_tolerance: 0.1
        max_overlap: 110
      aotd-sgmres: {sketch_vectors: 5, max_local_iterations: 100}
      fotd: {local_tolerance: 1.0e-14, breakdown: 1.0e-14}
      baselines: {objective_scale: 2, multiplier_shift: 1.0e-10}
      ipopt: {local_tolerance: 1.0e-6}

  burgers:
    factory: aotd.examples:burgers
    horizons: [10000, 50000]
    windows: [10, 50, 250]
    methods: [ipopt, schwarz, fotd-lu, fotd-gmres, aotd-gmres, aotd-sgmres]
    overlaps: {schwarz: [50], fotd: [10, 50]}
    longest_horizon: {ipopt: 10000, schwarz: 10000}
    parallel_horizon: 50000  # From here on, AOTD and FOTD use worker processes.
    settings:
      sqp: {interface_gradient: truncated, max_iterations: 12}
      aotd:
        feasibility_penalty: 1
        stationarity_penalty: 1
        armijo: 1.0e-4
        penalty_growth: 2
        overlap_rate: 200
        tolerance_rate: 0.1
        local_tolerance: 5.0e-3
        max_overlap: 6000
        reuse_preconditioner: true
      aotd-sgmres: {sketch_vectors: 10, max_local_iterations: 200}
      fotd: {local_tolerance: 1.0e-11, breakdown: 1.0e-11}
      baselines: {objective_scale: 2, multiplier_shift: 1.0e-10}
      ipopt: {local_tolerance: 1.0e-6, tighten: true}  # No source gives its tolerance here.

rates:
  windows: 20
  overlap_rates: [1, 2, 4, 32]
  tolerance_rates: [0.1, 0.25, 0.5, 1]

eta:
  windows: 20
  max_seeds: 1
  feasibility_penalties: [12, 13, 14]
  stationarity_penalties: [0.15, 0.2, 0.25]
  penalty_growths: [1.075, 1.1, 1.15, 1.2]
  settings: {armijo: 1.0e-4, tolerance_rate: 0.6, max_passes: 60}

audit:
  printed_penalties: [10, 0.5]
  swing:
    horizon: 1000
    windows: [4, 10, 20, 50]
    overlaps: {schwarz: 10, fotd: 10}
    initial_overlaps: [1, 5, 50, 100]  # AOTD's b⁰, which is 10 in the paper's runs
    grid: {windows: 20, overlaps: [5, 10, 50], tolerances: [1.0e-1, 1.0e-2, 1.0e-3, 1.0e-6]}
  burgers:
    horizon: 10000
    windows: [10, 250]
    baseline_windows: [10]  # ADMM's 80 sweeps take minutes for each seed and M.
    admm_seeds: 2
    timed_windows: [10, 50, 250]  # FOTD with a general sparse LU, timed beside AOTD
    overlaps: {schwarz: 50, fotd: 10}
    initial_overlaps: [1, 50]
    grid: {windows: 10, overlaps: [10, 50, 200], tolerances: [1.0e-1, 1.0e-2, 1.0e-3, 1.0e-6]}

theory:
  windows: 10
  overlaps: [5, 10, 20, 30, 40, 60, 80, 100, 125, 150]
  tolerances: [1.0e-1, 1.0e-2, 1.0e-3, 1.0e-4, 1.0e-5, 1.0e-6, 1.0e-7, 1.0e-8]

# Burgers at its first horizon and its first two numbers of windows, on 1, 2, 4 … worker processes.
scaling: {partitions: 2}

# Not part of `all`: `make limits` adds it.
limits:
  windows: 10
  max_seeds: 1
  memory_mb: 8000
