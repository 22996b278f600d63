# The JSON Schema of the config. Values are converted to these types before they are checked.
type: object
additionalProperties: false
required: [output, studies, seeds, settings, problems, rates, eta, audit, theory, limits]
properties:
  output: &path {type: string, pattern: "^[^{}\n]+$", description: a path without braces}
  archive: *path
  reuse: *path
  studies: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
  seeds: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 0}}
  settings: &settings
    type: object
    additionalProperties: &fields
      type: object
      additionalProperties: {type: [number, boolean, "null", string]}
  methods:
    type: object
    default: {}
    propertyNames: &name
      pattern: "^[A-Za-z][A-Za-z0-9_-]*\\Z"
      description: "a name that starts with a letter, and goes on with letters, digits, _ and -"
    additionalProperties:
      type: object
      additionalProperties: false
      required: [solver]
      properties:
        solver: &function
          {type: string, pattern: ".:\\w+$", description: "module:function or file.py:function"}
        label: {type: string, pattern: "^.+\\Z", description: a line of text}
        settings: {type: object, default: {}}
  problems:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [factory, horizons, windows]
      properties:
        factory: *function
        arguments: {type: object, default: {}}
        data: {type: array, items: {type: string}}
        horizons: &counts
          type: array
          minItems: 1
          uniqueItems: true
          items: &count {type: integer, minimum: 1}
        windows: *counts
        methods:
          type: array
          minItems: 1
          uniqueItems: true
          items:
            type: string
            enum: &methods []  # config.py lists the built-in methods here, and the config's own
          default: *methods
        sweep:
          type: object
          default: {}
          additionalProperties: {type: array, minItems: 1, uniqueItems: true, items: {}}
        overlaps:
          type: object
          additionalProperties: false
          default: {}
          properties:
            schwarz: {<<: *counts, default: [10]}
            fotd: {<<: *counts, default: [10]}
        longest_horizon:
          {type: object, default: {}, propertyNames: {enum: *methods}, additionalProperties: *count}
        threads: *count
        parallel_horizon: *count
        max_seeds: *count
        settings: {<<: *settings, default: {}}
  rates:
    type: object
    additionalProperties: false
    required: [windows, overlap_rates, tolerance_rates]
    properties:
      windows: *count
      max_seeds: *count
      overlap_rates: &numbers
        {type: array, minItems: 1, uniqueItems: true, items: {type: number, exclusiveMinimum: 0}}
      tolerance_rates: *numbers
  eta:
    type: object
    additionalProperties: false
    required: [windows, feasibility_penalties, stationarity_penalties, penalty_growths, settings]
    properties:
      windows: *count
      max_seeds: *count
      feasibility_penalties: *numbers
      stationarity_penalties: *numbers
      penalty_growths: *numbers
      settings: *fields
  audit:
    type: object
    additionalProperties: false
    required: [printed_penalties, swing, burgers]
    properties:
      max_seeds: *count
      printed_penalties: {<<: *numbers, uniqueItems: false, minItems: 2, maxItems: 2}
      swing: &audited
        type: object
        additionalProperties: false
        required: [horizon, windows, overlaps, grid]
        properties:
          horizon: *count
          windows: *counts
          baseline_windows: {<<: *counts, minItems: 0}
          admm_seeds: *count
          initial_overlaps: {<<: *counts, minItems: 0}
          timed_windows: {<<: *counts, minItems: 0}
          overlaps:
            type: object
            additionalProperties: false
            required: [schwarz, fotd]
            properties: {schwarz: *count, fotd: *count}
          grid:
            type: object
            additionalProperties: false
            required: [windows, overlaps, tolerances]
            properties: {windows: *count, overlaps: *counts, tolerances: *numbers}
      burgers: *audited
  theory:
    type: object
    additionalProperties: false
    required: [windows, overlaps, tolerances]
    properties:
      windows: {type: integer, minimum: 2}
      max_seeds: *count
      overlaps: {<<: *counts, minItems: 3}
      tolerances:
        {<<: *numbers, minItems: 3, items: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}}
  scaling:
    type: object
    additionalProperties: false
    default: {}
    properties: {partitions: {<<: *count, default: 2}, max_seeds: *count}
  limits:
    type: object
    additionalProperties: false
    required: [windows, memory_mb]
    properties: {windows: *count, max_seeds: *count, memory_mb: *count}
  gate_runs:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [problem, method, horizon, windows, seed]
      properties:
        problem: {type: string}
        method: {type: string, enum: *methods}
        horizon: *count
        windows: *count
        overlap: *count
        seed: {type: integer, minimum: 0}
