"""The steps of refine="local", which lowers the sum of squared lengths but does not minimise it.

1. If one set is nearly a copy of the other, each point takes its twin.
2. The other points are paired by cuts.
3. Sweeps of exchanges shorten the pairs. A pair beyond the radius is allowed, but costs more.
4. The pairs that are still too long are dropped, and one probe makes the matching maximum again.
5. More sweeps follow, which allow no pair beyond the radius.

A sweep lays the pairs out along a curve, and takes groups of 16 at one stride. Wide strides mend
the pairs on a large scale and narrow ones tidy neighbours, much as in Shell sort.
"""

import functools
import math

import numpy as np

from .._core.layout import FREE, Array, Sweep
from .._core.problem import Engine, Problem
from .._jit.lanes import WIDTH
from .curves import Curves
from .cuts import pair_by_cuts
from .sketch import sketch_of
from .twins import pair_twins

_STEP = 4  # Each stride is this many times the next.
_SURCHARGE = 5.0  # See `Sweep`. A higher one leaves the probe less to do, but hinders exchanges.
# A sweep with a wide stride is first tried on one group in so many. It is made in full only if
# that moves this share of their couples.
_TRIAL, _WORTHWHILE = 17, 0.02
_SWEEPS_OF_A_CURVE = 3  # After so many sweeps, a new curve finds more than it costs.
_FEWEST_TRIED = 40_000  # With fewer couples, a trial would have too few groups.
# The sweeps that follow the probe have a stride of 1. There are at least so many. Small sets can
# afford more: up to one for so many points, and up to so many points in all the sweeps together.
_LAST_SWEEPS, _POINTS_A_SWEEP, _SMALL_WORK = 3, 55, 80_000
_SETTLED = 0.005  # They end early once one changes less than this share of the couples.
_TWIN_RADIUS = 1.25  # In many dimensions, most twins are within this many usual distances.


def tidy_mates(
    problem: Problem, engine: Engine, radius: float, due: Array, labels: Array | None
) -> Array:
    """The mates of B in a maximum matching within the radius, with short pairs.

    `due` flags the points of B that some such matching has. With labels, the last axis must keep
    them apart, and B must be the smaller side in each. They are listed for A and then for B.
    """
    backend, sets = problem.backend, (problem.a.points, problem.b.points)
    sketch = sketch_of(backend, list(sets), sets[0].shape[1] - (labels is not None))
    curves = Curves(backend, sketch, labels)
    mate_b = _completed(problem, engine, curves, radius, due, pair_twins(problem, curves, radius))
    if (near := _TWIN_RADIUS * backend.usual_distance) >= radius:
        return mate_b
    # In many dimensions, curves part all but the closest twins. A probe finds the others, but it
    # looks at every pair, so it is made only if most points have far nearer neighbours than mates.
    lengths = backend.lengths(problem.norm, *sets, mate_b)
    if 2 * backend.total(lengths > _TWIN_RADIUS * near) < backend.total(due):
        return mate_b
    twins = _probed(problem, engine, near, mate_b)
    other = _completed(problem, engine, curves, radius, due, twins)
    return other if backend.lengths(problem.norm, *sets, other).sum() < lengths.sum() else mate_b


def _completed(
    problem: Problem, engine: Engine, curves: Curves, radius: float, due: Array, mate_b: Array
) -> Array:
    """The mates of B after steps 2 to 5, given those of the twins."""
    backend, (size_a, dimension) = problem.backend, problem.a.points.shape
    swept = functools.partial(_swept, problem, curves, radius)
    if len(few := backend.positions(due & (mate_b == FREE))):
        many = backend.positions(backend.invert(mate_b, size_a) == FREE)
        ends_b, ends_a = pair_by_cuts(backend, curves.sketch, curves.labels, [few + size_a, many])
        mate_b[ends_b - size_a] = ends_a
        if len(many) < size_a:  # Among all the twins, few groups would have two of these pairs.
            mate_b = swept(mate_b, _strides(len(many)) + [1] * _LAST_SWEEPS, True, many)
    mate_b = swept(mate_b, _strides(size_a), True)
    mate_b = _probed(problem, engine, radius, mate_b, backend.total(due))
    count = min(size_a // _POINTS_A_SWEEP, _SMALL_WORK // (size_a * (dimension // WIDTH + 1)))
    return swept(mate_b, [1] * max(count, _LAST_SWEEPS), False)


def _strides(size: int) -> list[int]:
    strides = [1]
    while strides[0] * _STEP * WIDTH < size:
        strides.insert(0, strides[0] * _STEP)
    return strides


def _probed(
    problem: Problem, engine: Engine, radius: float, mate_b: Array, most: float = math.inf
) -> Array:
    """The mates of B in a maximum matching within a radius, which has at most so many pairs."""
    matching = problem.restrict(mate_b, radius)
    if problem.backend.total(matching.mate_b != FREE) < most:
        engine(problem)(radius, radius, matching, mate_b)
    return matching.mate_b


def _swept(
    problem: Problem,
    curves: Curves,
    radius: float,
    mate_b: Array,
    strides: list[int],
    lenient: bool,
    among: Array | None = None,
) -> Array:
    """The mates of B after a sweep at each stride, of all the couples or of some points of A."""
    backend, a, b = problem.backend, problem.a.points, problem.b.points
    xp, rng, single = backend.xp, curves.rng, backend.positions(mate_b == FREE)
    ends_b = xp.concatenate((backend.invert(mate_b, len(a)), single.astype(np.int32)))
    couples, sweeps_left = xp.arange(len(ends_b)) if among is None else among, 0
    for stride in strides:
        backend.run.report()
        if stride == 1 or not sweeps_left:
            # A couple lies halfway between two points of the sketch, or at its only one.
            ends = ends_b if among is None else ends_b.take(among)
            second = xp.where(ends == FREE, couples, ends + len(a))
            order = curves.order(xp.where(couples < len(a), couples, second), second)
            order, sweeps_left = order if among is None else among.take(order), _SWEEPS_OF_A_CURVE
        shift, offsets = int(rng.integers(WIDTH * stride)), rng.integers(stride, size=WIDTH)
        groups = order, shift, stride, xp.asarray(offsets)
        sweep = Sweep(problem.norm, radius, lenient, _SURCHARGE, a, b, ends_b, *groups)
        trial = sweep._replace(step=_TRIAL)
        sure = stride < WIDTH or len(order) < _FEWEST_TRIED
        if sure or backend.exchange(trial) > _WORTHWHILE * WIDTH * trial.groups:
            changed, sweeps_left = backend.exchange(sweep), sweeps_left - 1
            if not lenient and changed < _SETTLED * len(b):
                break
    return backend.invert(ends_b[: len(a)], len(b))
