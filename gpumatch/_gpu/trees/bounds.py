"""The distances that lower bounds are made of. Each costs one look from the host."""

import math

import cupy
import numpy as np

from ..._core.layout import Array, Tree
from ..._core.threads.run import Run
from ..._cpu.trees.distances import trial_points
from ..launch import launch, launch_teams
from .tree import Target

# A sample takes one point in this many. Its radius spares the rest most of their search.
_STEP = 32


def farthest(
    norm: int, own: Tree, other: Tree, escape: Array | None, floor: float, run: Run
) -> tuple[float, Array]:
    size, target, totals = len(own.points), Target.of(other), cupy.zeros(2, np.int64)
    lengths, flags = cupy.empty(size), cupy.empty(size, bool)
    given = norm, target, own, escape, float(floor), totals, lengths
    launch_teams("trees/bounds.measure_farthest", size, 3 * target.most_work, run, *given)
    launch("trees/bounds.flag_farthest", size, lengths, totals, flags)
    return float(totals.get().view(float)[0]), flags


def distances(
    norm: int,
    own: Tree,
    members: Array,
    other: Tree,
    among: Array | None,
    radius: float | None,
    run: Run,
) -> Array:
    """The distance from each flagged point of `other` to the members, and NaN for the rest.

    Given a radius, they are right only as to which side of it they are on.
    """
    target, totals = Target.of(own), cupy.zeros(2, np.int64)
    masks, lengths = cupy.zeros(len(own.widths), np.uint32), cupy.empty(len(other.points))
    launch("trees/bounds.mark_subset", len(members), own, members, None, 0, masks, None, totals)
    cap, enough = (math.inf, -1.0) if radius is None else (math.nextafter(radius, math.inf), radius)
    given = norm, target, masks, other, among, cap, float(enough), lengths
    launch_teams("trees/bounds.measure_among", len(lengths), 3 * target.most_work, run, *given)
    return lengths


def trial(norm: int, own: Tree, other: Tree, run: Run, count: int) -> tuple[float, float]:
    """Of so many points of `other`, the median distance and the median count of leaves so near."""
    target, found = Target.of(own), cupy.empty((2, count))
    points = cupy.asarray(trial_points(len(other.points), count))
    given = norm, target, other, points, found[0]
    launch_teams("trees/bounds.measure_points", count, 3 * target.most_work, run, *given)
    launch_teams("trees/bounds.count_leaves", count, target.most_work, run, *given, found[1])
    usual, opened = np.sort(found.get())[:, count // 2]
    return float(usual), float(opened)


def nearest(
    norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int, run: Run
) -> Array:
    lengths = distances(norm, own, members, other, among, None, run)
    return among & ~(lengths > cupy.sort(lengths)[min(count, len(lengths)) - 1])  # NaN sorts last.


def hall_radius(
    norm: int,
    own: Tree,
    members: Array,
    other: Tree,
    mates: Array | None,
    known: Array | None,
    spare: int,
    run: Run,
) -> float:
    target, totals = Target.of(own), cupy.zeros(2, np.int64)
    masks, taken = cupy.zeros(len(own.widths), np.uint32), cupy.zeros(len(other.points), bool)
    marks = masks, taken, totals
    launch("trees/bounds.mark_subset", len(members), own, members, mates, spare, *marks)
    lengths = None
    for step in (_STEP, 1):
        sample, lengths = lengths, cupy.empty(-(-len(taken) // step))
        given = norm, target, masks, other, taken, step, sample, totals, lengths
        launch_teams(
            "trees/bounds.measure_neighbours", len(lengths), 3 * target.most_work, run, *given
        )
        lengths = lengths if known is None else cupy.concatenate((lengths, known))
        lengths.sort()
    launch("trees/bounds.read_radius", 1, lengths, totals)
    return float(totals.get().view(float)[1])
