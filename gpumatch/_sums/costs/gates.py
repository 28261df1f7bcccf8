"""Finds the gates among some costs, and lowers them to where they leave the others their digits.

A *gate* is a huge cost that stands for "forbidden". Write each cost as k gates plus a small rest.
A solution is best if no cycle of exchanges gains, and a cycle gains by its gates if their number
changes, and otherwise by its rests. That stays so for any height of the gate above all that the
rests of a cycle can add up to. So the lowered costs have the same best solutions.
"""

import math

import numpy as np

from ..._core.layout import Doubles
from ..._jit import lanes
from ..._jit.compiler import inline, kernel

_SAMPLE = 1024  # Gates are looked for among this many of the values, and their extremes.
_LEAST_FALL = 16  # A gate is lowered only by at least this factor.


def find_gate(
    values: list[Doubles], extremes: Doubles, others: float, pairs: int
) -> tuple[float, float] | None:
    """The highest gate among some flat arrays of costs, and the height to which it can be lowered.

    `others` bounds any further costs, none of which is a gate. No solution has more than `pairs`
    pairs of distinct points.
    """
    factor = _factor(pairs)
    sample = np.concatenate([[0.0], extremes, *(x[:: len(x) // _SAMPLE + 1] for x in values)])
    sizes = np.sort(abs(sample[np.isfinite(sample)]))
    [steps] = (sizes[1:] / (_LEAST_FALL * factor) > np.maximum(sizes[:-1], others)).nonzero()
    for gate in sizes[steps[::-1] + 1].tolist():
        most = gate / (_LEAST_FALL * factor)
        if _greatest_rest(sizes, gate, most) <= most:
            rest = max(others, *(_greatest_rest(x, gate, most) for x in values))
            if 0 < rest <= most:
                return gate, factor * rest
    return None


def lowered(values: Doubles, gate: float, height: float) -> Doubles:
    _lower(values, gate, height, result := np.empty(len(values)))
    return result


@inline
def has_gate(values: Doubles, greatest: float, pairs: int) -> bool:
    """Whether the greatest size among some costs is a gate."""
    most = greatest / (_LEAST_FALL * _factor(pairs))
    return greatest > 0 and 0 < _greatest_rest(values, greatest, most) <= most


@inline
def lower_in_place(values: Doubles, gate: float, pairs: int) -> None:
    _lower(values, gate, _factor(pairs) * _greatest_rest(values, gate, gate), values)


@kernel
def blurs(sizes: Doubles, ratio: float) -> bool:
    """Whether a quarter of the sizes that are not 0 are below the greatest by this ratio."""
    greatest, counted, small = 0.0, 0, 0
    for k in range(len(sizes)):
        greatest = lanes.maximum(sizes[k], greatest)
    for k in range(len(sizes)):
        counted += sizes[k] > 0
        small += 0 < sizes[k] < greatest / ratio
    return 4 * small >= counted > 0 and greatest < math.inf


@inline
def _factor(pairs: int) -> float:
    """A gate of so many times the greatest rest outweighs those of any cycle."""
    factor = 16.0
    while factor < 4.5 * (pairs + 2):
        factor *= 2
    return factor


@inline
def _split(value: float, gate: float) -> tuple[float, float]:
    """The number of gates in a value, and the rest. An infinite value has no gates."""
    count = np.rint(value / gate) if abs(value) < math.inf else 0.0
    return count, value - count * gate


@kernel
def _greatest_rest(values: Doubles, gate: float, most: float) -> float:
    """It stops at the first rest that is above the most."""
    greatest = 0.0
    for k in range(len(values)):
        rest = abs(_split(values[k], gate)[1]) if abs(values[k]) < math.inf else 0.0
        greatest = lanes.maximum(rest, greatest)
        if greatest > most:
            break
    return greatest


@kernel
def _lower(values: Doubles, gate: float, height: float, result: Doubles) -> None:
    for k in range(len(values)):
        count, rest = _split(values[k], gate)
        result[k] = rest + count * height
