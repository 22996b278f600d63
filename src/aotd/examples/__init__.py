"""Ready-made problems. Each factory returns an `Example`."""

from aotd.examples.example import Example
from aotd.examples.fluid import burgers, burgers_tracking
from aotd.examples.power_grid import swing
from aotd.examples.textbook import chain, pendulum

__all__ = ["Example", "burgers", "burgers_tracking", "chain", "pendulum", "swing"]
