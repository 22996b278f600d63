"""The problems that the benchmarks and the tests solve."""
