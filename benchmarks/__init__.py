"""Benchmarks of `aotd.solve`, with its defaults, beside other solvers."""
