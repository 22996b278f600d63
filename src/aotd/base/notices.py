"""The few things that the solver says unasked."""

import functools
import sys


@functools.cache
def tell_once(text: str) -> None:
    print(text, file=sys.stderr)
