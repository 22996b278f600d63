"""The Newton system of a run of stages, for each kind of step."""
