"""The sums that the solver reports. The checker adds them up again, with code of its own."""

import math

import numpy as np

from .._core.layout import Array, Doubles
from .._jit.compiler import inline, kernel

_MANY_TERMS = 1000  # From this many terms, a compiled sum is tried before `math.fsum`.


def exact_sum(terms: Doubles) -> float:
    """The sum, rounded once, or infinity if it overflows."""
    if len(terms) >= _MANY_TERMS and math.isfinite(total := _sure_sum(np.ascontiguousarray(terms))):
        return total
    try:
        return math.fsum(terms.data)
    except (OverflowError, ValueError):
        return math.inf


@kernel
def _sure_sum(terms: Doubles) -> float:
    """The correctly rounded sum, or NaN if twice the digits of a double cannot settle it."""
    total, lost, doubt = 0.0, 0.0, 0.0
    for k in range(len(terms)):
        total, lost = add_exactly(total, lost, terms[k])
        doubt += abs(lost)
    doubt *= 2.0**-51
    return total + lost if total + (lost - doubt) == total + (lost + doubt) else math.nan


@inline
def add_exactly(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add a term to a total, and the rounding error of that to `lost`, by Knuth's two-sum."""
    rounded = total + term
    taken = rounded - total
    return rounded, lost + ((total - (rounded - taken)) + (term - taken))


def rounded_products(duals: Array, amounts: Array) -> Array:
    """Each dual times its point's amount, rounded down."""
    products = np.empty(len(duals))
    _multiply_down(np.ascontiguousarray(duals), np.ascontiguousarray(amounts, float), products)
    return products


@kernel
def _multiply_down(duals: Doubles, amounts: Doubles, products: Doubles) -> None:
    """Each product that is not 0 is lowered by one or two units in its last place."""
    for k in range(len(products)):
        product = duals[k] * amounts[k]
        products[k] = product - max(abs(product) * 2.0**-52, 5e-324) if product else 0.0


def least_duals(duals: Array, count: int, capacity: Array | None = None) -> Array:
    """The `count` least duals, where a dual may be taken as many times as its point's capacity."""
    if capacity is None:
        return duals if count == len(duals) else np.partition(duals, count)[:count]
    order = duals.argsort()
    ranks = capacity[order].cumsum().searchsorted(np.arange(count), "right")
    return duals[order[ranks]]


def quantile(values: Array, amounts: Array, wanted: float) -> float:
    """The least value such that the values up to it have the wanted amount between them.

    If all of them together have less, it is the greatest value.
    """
    order = values.argsort()
    return float(values[order[min(amounts[order].cumsum().searchsorted(wanted), len(order) - 1)]])


def least_terms(duals: Array, masses: Array, moved: float) -> Array:
    """The terms of the least sum of mass times dual, if only a mass of `moved` is counted."""
    level = quantile(duals, masses, moved * (1 - 2.0**-44))
    below = duals < level
    rest = exact_sum(np.append(-masses[below], moved))
    return rounded_products(np.append(duals[below], level), np.append(masses[below], rest))
