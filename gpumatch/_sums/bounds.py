"""The sums that the solver reports. The checker adds them up again, with code of its own."""

import math

import numpy as np

from .._core.layout import Array


def exact_sum(terms: Array) -> float:
    """The sum, rounded once, or infinity if it overflows."""
    try:
        return math.fsum(memoryview(terms))
    except (OverflowError, ValueError):
        return math.inf


def rounded_products(duals: Array, amounts: Array) -> Array:
    """Each dual times its point's amount, rounded down."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        products = duals * amounts
        return np.where(products == 0, 0.0, np.nextafter(products, -math.inf))


def least_duals(duals: Array, count: int, capacity: Array | None = None) -> Array:
    """So many of the least duals, where each counts as many times as its point's capacity."""
    if capacity is None:
        return duals if count == len(duals) else np.partition(duals, count)[:count]
    order = duals.argsort()
    places = capacity[order].cumsum().searchsorted(np.arange(count), "right")
    return duals[order[places]]


def lower_bound(total: float, duals: list[Array]) -> float:
    """The bound that these duals add up to, as it is reported."""
    if not math.isfinite(bound := exact_sum(np.concatenate(duals))):
        raise ValueError("a and b are too far apart: the proof of the sum overflows a double")
    return min(max(bound, 0.0), total)
