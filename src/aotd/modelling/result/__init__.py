"""What a solve returns. Pickles of results look for these three names here."""

from aotd.modelling.refinement.outcome import Errors, Round
from aotd.modelling.result.result import Result

__all__ = ["Errors", "Result", "Round"]
