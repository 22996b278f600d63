"""The jobs that solve, and what a running workflow shows and holds."""
