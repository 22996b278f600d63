# A referee's question: how many sketch vectors does sGMRES need, and how does Fatrop compare?
# make CONFIG=config/sweep.yaml
output: build/sweep
reuse: resources/archive  # The runs with 5 vectors are the paper's, so they are not solved again.
studies: [sketches]
seeds: [1, 2, 3]

methods:
  fatrop: {solver: "workflow/examples/with_fatrop.py:solve", label: Fatrop, settings: {tol: 1.0e-9}}

problems:
  sketches:
    like: swing
    windows: [20]
    methods: [aotd-gmres, aotd-sgmres, fatrop]
    sweep: {sketch_vectors: [3, 5, 10]}
