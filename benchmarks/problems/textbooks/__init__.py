"""Published problems in continuous time, stated through `aotd.Ocp` with no mesh.

Each function states its problem in the `Ocp` that it is given, and returns the published cost as a
minimum. The models and values are their sources'. Most are recalled and not looked up, so IPOPT
solves each statement too.
"""

from benchmarks.problems.textbooks import hard, mechanics, processes

COLLECTED = {state.__name__: state for state in (*mechanics.ALL, *processes.ALL)}
HARD = {state.__name__: state for state in hard.ALL}
