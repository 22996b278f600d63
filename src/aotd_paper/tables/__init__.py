"""A module per table. Each `make` returns a `common.Table`."""
