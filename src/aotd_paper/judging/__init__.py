"""Verdicts on the paper's values and claims, and the gate behind `make verify`."""
