"""From a CasADi model to stage derivatives in plain arrays."""
