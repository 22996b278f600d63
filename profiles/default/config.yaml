scheduler: greedy  # The default is slow on many short jobs.
keep-going: true
rerun-incomplete: true
show-failed-logs: true
nolock: true  # The Snakefile takes a lock that a killed run cannot leave behind.
