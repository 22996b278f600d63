"""`python -m benchmarks [PART ...]`. Each part measures, and the pages under docs/ follow."""

import importlib
import os
import sys

PARTS = (
    "tuning",
    "robustness",
    "vectorised",
    "literature",
    "minima",
    "verdicts",
    "accuracy",
    "speed",
    "coupling",
    "latency",
    "gallery",
    "waiting",
    "textbooks",
    "jobs",
    "traffic",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*PARTS, "page"}:
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(PARTS)}, and page.")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in dict.fromkeys([*(sys.argv[1:] or PARTS), "page"]):
        importlib.import_module(f"benchmarks.{name}").main()
