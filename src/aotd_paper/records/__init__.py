"""What a run and its record are, and the cells and traces that records make."""
