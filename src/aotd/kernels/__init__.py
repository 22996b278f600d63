"""Numba kernels. None calls BLAS, so each runs on one thread and rounds the same everywhere."""
