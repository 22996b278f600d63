"""A module per figure. Each `make` returns a Matplotlib figure."""
