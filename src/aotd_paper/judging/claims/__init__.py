"""The paper's claims in prose. Each is a function from the evidence to a finding."""

from aotd_paper.judging.claims import (
    ablations,
    audit,
    comparisons,
    headline,
    robustness,
    theorems,
    timing,
)
from aotd_paper.judging.claims.claim import Claim, Untestable

CLAIMS: tuple[Claim | Untestable, ...] = (
    headline.CLAIM,
    *comparisons.CLAIMS,
    *robustness.CLAIMS,
    *ablations.CLAIMS,
    *timing.CLAIMS,
    *theorems.CLAIMS,
    *audit.CLAIMS,
)
