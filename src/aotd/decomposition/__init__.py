"""A pass over the horizon: its windows, the driver's side of it, and a worker's."""
