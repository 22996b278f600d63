"""From a statement and a mesh to a `Problem`, and from its solution to a trajectory."""
