"""Checks that no pair costs less than the sum of its duals, a box of points at a time."""

import math
from typing import NamedTuple

import numpy as np

from .._core.layout import Array
from .._core.threads.run import halted
from .._cpu.trees.order import spatial_orders
from .._jit.compiler import inline, kernel
from .geometry import Boxes, Rule, boxes_of, checked_order
from .scans import hold_by_scan
from .watch import current_run

_DOUBT = 2.0**-49  # In up to 8 dimensions, a box's bound may be off by this share of its terms.
_FEW_AXES = 3  # In up to this many dimensions, boxes always prune well.
_PAIRS_A_STEP = 16  # A scan checks this many pairs in the time of one step among the boxes.
_FAILED = -1  # This is returned instead of a count of steps if some pair does not hold.
_LONGEST_CHORD = 1.9  # Beyond this, an arc is bounded by its tangent here.
_TRIALS = 32  # The steps of this many points are counted, to learn whether the boxes prune.


class _Ceilings(NamedTuple):
    """For each box, the highest dual in it, and a plane that is above all of them."""

    highest: Array
    slopes: Array
    heights: Array  # This is the plane's height at the middle of the box.


def duals_hold(rule: Rule, sets: list[Array], duals: list[Array], pairs: list[Array]) -> bool:
    """Whether the duals hold for every pair within the radius. `pairs` only speed the check."""
    few, dimension = min(map(len, sets)), sets[0].shape[1]
    # Building the boxes costs as much as some hundred steps for each point.
    many_axes = dimension > _FEW_AXES and not rule.arcs
    if many_axes and few < 300 * _PAIRS_A_STEP:
        return hold_by_scan(rule, sets, duals)
    ranks = [(len(points), -np.ptp(points, axis=0).max()) for points in sets]
    # The larger set gets the boxes, or the narrower one if the sizes are equal.
    side, run = int(ranks[1] > ranks[0]), current_run()
    order, turns = map(checked_order, spatial_orders([sets[side], sets[1 - side]], run, 4))
    boxes, slopes = boxes_of(sets[side][order]), np.zeros_like(sets[side])
    slopes[pairs[side]] = sets[side][pairs[side]] - sets[1 - side][pairs[1 - side]]
    size = len(boxes.low)
    ceilings = _Ceilings(np.empty(size), np.empty_like(boxes.low), np.empty(size))
    ceilings.highest[: len(order)], ceilings.slopes[: len(order)] = (
        duals[side][order],
        slopes[order],
    )
    _fit_ceilings(rule, boxes, len(order), ceilings)
    points, own = sets[1 - side][turns], duals[1 - side][turns]

    def steps(some: slice) -> int:
        given = np.ascontiguousarray(points[some]), np.ascontiguousarray(own[some])
        scratch = np.empty(128, np.int64), np.empty((1, dimension)), run.halt
        return _steps_to_check(rule, boxes, ceilings, *given, *scratch)

    if many_axes:
        tried = steps(slice(0, None, len(points) // _TRIALS + 1))
        if tried * _PAIRS_A_STEP > _TRIALS * len(order):
            return hold_by_scan(rule, sets, duals)
    found = run.spread(lambda *share: steps(slice(*share)), len(points), 5 * points.size)
    return _FAILED not in found


@inline
def _with_gap(norm: int, total: float, gap: float) -> float:
    """Add one axis to a length, or to the square of a Euclidean one."""
    if norm == 2:
        return total + gap * gap
    return total + gap if norm else max(total, gap)


@inline
def _below_arc(chord: float) -> tuple[float, float]:
    """A convex function of a chord that is never above its arc in degrees, and its slope."""
    touching = min(chord, _LONGEST_CHORD)
    slope = math.degrees(1 / math.sqrt(1 - touching * touching / 4))
    return math.degrees(2 * math.asin(touching / 2)) + slope * (chord - touching), slope


@inline
def _arc_between(chord: float, a: Array, i: int, b: Array, j: int) -> float:
    across = 0.0
    for axis in range(3):
        across += (a[i, axis] + b[j, axis]) ** 2
    return math.degrees(2 * math.atan2(chord, math.sqrt(across)))


@inline
def _cost_and_slope(rule: Rule, vectors: Array, row: int) -> float:
    """The cost of a vector, which is then replaced by the gradient of the cost there."""
    chord, longest = 0.0, 0
    for axis in range(vectors.shape[1]):
        gap = abs(vectors[row, axis])
        longest = axis if gap > chord else longest
        chord = _with_gap(rule.norm, chord, gap)
    chord = math.sqrt(chord) if rule.norm == 2 else chord
    length, slope = _below_arc(chord) if rule.arcs else (chord, 1.0)
    for axis in range(vectors.shape[1]):
        gap = vectors[row, axis]
        unit = slope * gap / (chord if rule.norm == 2 else abs(gap)) if gap and chord else 0.0
        unit = unit if rule.norm or axis == longest else 0.0
        vectors[row, axis] = 2 * length * unit if rule.power == 2 else unit
    return length * length if rule.power == 2 else length


@inline
def _doubt(rule: Rule, boxes: Boxes) -> float:
    """The share by which a sum over the axes, or an arc, may be off."""
    return _DOUBT * max(4.0 if rule.arcs else 1.0, boxes.low.shape[1] / 8)


@kernel
def _fit_ceilings(rule: Rule, boxes: Boxes, points: int, ceilings: _Ceilings) -> None:
    """Fit a plane above the duals in each box.

    Any slope gives a valid plane. The tightest is usually the mean gradient of the cost along the
    pairs that the box's points are in.
    """
    (highest, slopes, heights), doubt = ceilings, _doubt(rule, boxes)
    for point in range(points):
        _cost_and_slope(rule, slopes, point)
    for box in range(points, len(highest)):
        first, stop = boxes.first[box], boxes.stop[box]
        for axis in range(slopes.shape[1]):
            slopes[box, axis] = 0.0
            for child in range(first, stop):
                slopes[box, axis] += slopes[child, axis] / (stop - first)
        while boxes.stop[first]:
            first, stop = boxes.first[first], boxes.stop[stop - 1]
        highest[box] = heights[box] = -math.inf
        for point in range(first, stop):
            # The dual is added last, since it may be so large that it would swallow each smaller
            # term.
            height = 0.0
            for axis in range(slopes.shape[1]):
                low, high = boxes.low[box, axis], boxes.high[box, axis]
                rise = slopes[box, axis] * (boxes.low[point, axis] - low - (high - low) / 2)
                height += doubt * abs(slopes[box, axis]) * (high - low) - rise
            height += highest[point] + _DOUBT * abs(highest[point])
            highest[box], heights[box] = (
                max(highest[box], highest[point]),
                max(heights[box], height),
            )


@kernel
def _steps_to_check(
    rule: Rule,
    boxes: Boxes,
    ceilings: _Ceilings,
    points: Array,
    duals: Array,
    stack: Array,
    vector: Array,
    halt: Array,
) -> int:
    """Check these points' duals against every box. Returns the boxes looked at, or _FAILED.

    A cost is convex, so its tangent at the middle of a box is below it everywhere.
    """
    doubt, steps = _doubt(rule, boxes), 0
    for k in range(len(points)):
        if halted(halt):
            return _FAILED
        stack[0], top = len(boxes.low) - 1, 1
        while top:
            node, top, length = stack[top - 1], top - 1, 0.0
            steps += 1
            for axis in range(points.shape[1]):
                low, high = (
                    boxes.low[node, axis] - points[k, axis],
                    boxes.high[node, axis] - points[k, axis],
                )
                gap, vector[0, axis] = max(max(low, -high), 0.0), (low + high) / 2
                length = _with_gap(rule.norm, length, gap)
            cost = length if rule.norm == 2 else length * length
            length = math.sqrt(length) if rule.norm == 2 else length
            if length > rule.radius:
                continue
            if rule.arcs:  # No arc is shorter than its chord.
                is_box = boxes.stop[node] > 0
                length = (
                    math.degrees(length) * (1 - doubt)
                    if is_box
                    else _arc_between(length, points, k, boxes.low, node)
                )
                cost = length * length
            if duals[k] + ceilings.highest[node] <= (cost if rule.power == 2 else length):
                continue
            if not boxes.stop[node]:
                return _FAILED
            cost = _cost_and_slope(rule, vector, 0)
            bound = cost - doubt * cost
            for axis in range(points.shape[1]):
                tilt = abs(vector[0, axis] - ceilings.slopes[node, axis]) * (1 + doubt)
                bound -= tilt * (boxes.high[node, axis] - boxes.low[node, axis]) / 2
            bound -= ceilings.heights[node] + _DOUBT * abs(ceilings.heights[node])
            if not duals[k] <= bound:
                for child in range(boxes.first[node], boxes.stop[node]):
                    stack[top], top = child, top + 1
    return steps
