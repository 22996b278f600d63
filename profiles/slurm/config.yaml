# Each job's threads, memory and run time come from its rule. See docs/cluster.md.
executor: slurm
jobs: 100
cores: 8  # the most that one job, or one group of short ones, asks for
local-cores: 2
group-components: [short=40, instances=20]
latency-wait: 30

scheduler: greedy
keep-going: true
rerun-incomplete: true
show-failed-logs: true
nolock: true
