"""The loops, and the rules that they follow."""
