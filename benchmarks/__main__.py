"""`python -m benchmarks [PART ...]`. Each part measures, then rewrites its page under docs/."""

import sys

from benchmarks import robustness, speed, traffic

PARTS = {"speed": speed.main, "robustness": robustness.main, "traffic": traffic.main}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
