"""Sums that rounding cannot raise."""

import math
from typing import Any

import numpy as np

from .._core.layout import Array


def exact_sum(terms: Array) -> float:
    """The sum, rounded once, or NaN if it overflows. Duals cancel, so a running sum is no use."""
    try:
        return math.fsum(memoryview(terms))
    except (OverflowError, ValueError):
        return math.nan


def weighted(duals: list[Array], amounts: list[Any]) -> float:
    """A lower bound on the sum of each dual times its point's amount, which may be None for 1."""
    terms = []
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for dual, amount in zip(duals, amounts, strict=True):
            term = dual if amount is None else dual * amount
            terms.append(term if amount is None else term - abs(term) * 2.0**-53)
    return exact_sum(np.concatenate(terms))
