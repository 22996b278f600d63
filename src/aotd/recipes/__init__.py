"""Problems restated with more states, for what a `Problem` cannot say directly.

Each returns a new problem whose first states and controls are the old ones.
"""

from aotd.recipes.restatements import budget, free_time, periodic, rate_limit

__all__ = ["budget", "free_time", "periodic", "rate_limit"]
