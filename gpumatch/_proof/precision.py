"""Checks that a result keeps back no more mass than the precision of the masses explains."""

import numpy as np

from .._core.layout import Array
from .._core.statement import LONGEST_PAIR, Statement
from .amounts import SUM_ROUNDING
from .claims import require

POOLED_SHORTFALL = 1e-9  # Before format version 6, a bottleneck ignored at least this of the mass.


def allowed_shortfall(statement: Statement, precision: float) -> None:
    least = POOLED_SHORTFALL * (statement.pooled and statement.objective == LONGEST_PAIR)
    shortfall, most = statement.shortfall, max(least, precision, 2.0**-44)
    require(
        least <= shortfall <= most,
        f"it ignores a shortfall of {shortfall!r}, where masses of this precision allow {most!r}",
    )


def possible_precision(masses: Array | None) -> float:
    """The coarsest precision in which these masses can have been given, before they were scaled.

    Scaling keeps the ratios between the masses. So this tries each significand that the greatest
    mass can have had, and tests whether all the others would then have equally few bits. Single
    precision has too many significands to try, so it is always taken to be possible.
    """
    if masses is None or not masses.any() or np.ptp(masses) <= SUM_ROUNDING * masses.max():
        return 0.0
    ratios = np.unique(masses) / abs(masses).max()
    for bits in (7, 10):  # bfloat16 and float16
        greatest = np.arange(2.0**bits, 2.0 ** (bits + 1))
        for first in range(0, len(ratios), 256):
            digits = np.frexp(greatest[:, None] * ratios[first : first + 256])[0] * 2 ** (bits + 1)
            greatest = greatest[(abs(digits - np.rint(digits)) < 1e-9).all(axis=1)]
            if not len(greatest):
                break
        else:
            return 2.0**-bits
    return 2.0**-23
