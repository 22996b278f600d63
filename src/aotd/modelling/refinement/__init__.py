"""Solve, estimate, refine."""
