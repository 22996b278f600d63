"""The logic behind the Snakemake workflow: config -> runs -> records -> exhibits and verdicts.

Its interface is the config and the make targets. None of these modules is public.
"""


class InputError(Exception):
    """A config or a file that cannot be used. The message names the key or the file."""
