"""The logic behind the Snakemake workflow: config -> runs -> records -> exhibits and verdicts.

Its interface is the config, the make targets and `aotd-paper`. No module is public.
"""


class InputError(Exception):
    """A config or a file that cannot be used. The message names the key or the file."""
