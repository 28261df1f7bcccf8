"""The least sum of squared lengths among the matchings within a radius."""

import math

import numpy as np

from .._core.layout import Array
from .._core.metric import pair_length
from .._jit.compiler import kernel

MOST_PAIRS = 25_000_000  # a matrix of 200 MB, which can take SciPy a minute


def refine_optimally(norm: int, a: Array, b: Array, radius: float) -> Array:
    from scipy.optimize import linear_sum_assignment

    costs = np.empty((len(b), len(a)))
    _fill_costs(norm, a, b, radius, costs)
    return linear_sum_assignment(costs)[1].astype(np.int32)


@kernel
def _fill_costs(norm: int, a: Array, b: Array, radius: float, costs: Array) -> None:
    for j in range(len(b)):
        for i in range(len(a)):
            length = pair_length(norm, a, i, b, j)
            costs[j, i] = (length / radius) * (length / radius) if length <= radius else math.inf
