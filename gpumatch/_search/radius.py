"""The search from below.

A probe that fails leaves a Hall set, and the radius at which that set has enough neighbours
is a better lower bound. Probing just there usually ends the search in a few steps.
"""

import math
import sys
from collections.abc import Iterable
from typing import Any

from .._core.geometry.metric import from_ordinal, ordinal
from .._core.problem import Bound, Engine, HallSets, Improver, Searchable, Solution, Start
from .._core.stalls import stalled

_PATIENCE = 3  # The guard steps in after this many slow probes in a row.
_MANY = 16  # From this many unmatched points, more probes are expected.
_LARGE = 0.02  # A Hall set counts as large if it has this share of its side.
_FILLS_THREADS = 500_000  # From this many points, the work on one side keeps all threads busy.
# A step is counted in doubles. This many raise the radius by at most an eighth, and a wider probe
# would cost more than it saves.
_LONGEST_GAIN = 1 << 49


class Guard:
    """Says how far past the lower bound to probe, so that the probes stay logarithmic in number.

    A probe is slow unless it halves the number of unmatched points, which can happen only
    log n times. Slow probes bring on a leap, twice as long as the last but never past the
    middle of the gap between the bounds. Leaps are counted in doubles, of which there are
    2^63, so at most 63 of them grow and at most 63 halve the gap.
    """

    def __init__(self, lower: float, guess: float) -> None:
        self._unmatched = self._gain = math.inf
        self._slow = self._leap = 0
        self._step = max(ordinal(guess) - ordinal(lower), 0)
        self._guessing = True  # If the guess proves too high, the gap is halved once.

    def failed(self, unmatched: float, radius: float, lower: float, improved: bool = False) -> None:
        self._guessing = False
        gain = min(max(ordinal(lower) - ordinal(radius), 0), _LONGEST_GAIN)
        # Where gains shrink slowly and much is unmatched, several more are sure to come.
        steady = unmatched >= _MANY and gain > 0.4 * self._gain and not improved
        self._step, self._gain = gain if steady else 0, gain
        if 2 * unmatched <= self._unmatched:
            self._unmatched, self._slow = unmatched, 0
            return
        self._slow += 1
        if self._slow >= _PATIENCE:
            self._step = self._leap = max(2 * self._leap, 2 * gain, 1)

    def succeeded(self) -> None:
        self._step, self._slow = self._step if self._guessing else 0, _PATIENCE - 1
        self._guessing = False

    def next_radius(self, lower: float, upper: float) -> float:
        start = ordinal(lower)
        return from_ordinal(start + min(self._step, max(ordinal(upper) - start, 0) // 2))


def search(
    problem: Searchable,
    engine: Engine,
    eps: float,
    start: Start | None = None,
    improve: Improver | None = None,
) -> Solution:
    """A solution within 1 + eps of the best.

    `start` is a guess, and a bound. `improve` is given each Hall set before a probe at its bound.
    """
    run, floor = problem.backend.run, start.bound.value if start else 0.0
    with run.stage("bounds"):
        sides = problem.full_sides
        bounds = run.map(lambda side: problem.first_bound(side, floor), sides, _shared(problem))
    pairs = start.pairs if start else problem.pairs(None)
    bound = _best([*bounds, start.bound] if start else bounds)
    guess = bound.value
    if start and (bound is start.bound or _may_overtake(problem, start, bound)):
        start = start._replace(guess=start.guess / math.sqrt(1 + eps))
        pairs, own, guess = improve(start, None) if improve else start
        bound = _best([own, bound])
    probe = engine(problem)
    guard, full, upper, carried = Guard(bound.value, guess), None, math.inf, False
    while full is None or upper > (1 + eps) * bound.value:
        low = guard.next_radius(bound.value, upper / (1 + eps))
        if (1 + eps) * low >= upper:
            low = bound.value
        high = low if low == math.inf else min((1 + eps) * low, sys.float_info.max)
        run.report(lower=bound.value, upper=upper)
        run.counts["probes"] += 1
        with run.stage("lengths"):
            matching = problem.restrict(pairs, high)
        hall_sets = probe(low, high, matching, pairs)
        with run.stage("lengths"):
            unmatched, longest = problem.tally(matching)
        if unmatched:
            bound = _raise_bound(problem, matching, hall_sets, low)
        elif not longest <= high:
            raise stalled(f"the search, at radius {high!r},")
        else:
            full, upper = problem.pairs(matching), longest
            guard.succeeded()
        del hall_sets  # It holds the probe's graph, which takes much memory.
        if unmatched or not carried:  # A failed probe's pairs suit every later radius.
            pairs, carried = problem.pairs(matching), bool(unmatched)
        if unmatched:
            plain = bound
            if improve and upper > (1 + eps) * bound.value:
                pairs, bound, _ = improve(Start(pairs, bound), unmatched)
            guard.failed(unmatched, high, bound.value, improved=bound is not plain)
    run.report(lower=bound.value, upper=upper, unmatched=0)
    return Solution(full, upper, bound)


def _may_overtake(problem: Searchable, start: Start, bound: Bound) -> bool:
    """Whether a start that proves less than the bound is still worth following.

    A large Hall set is blurred by its rim. A small one is a few stray points, and a poor guess.
    """
    members = start.bound.members
    large = members is not None and problem.backend.total(members) > _LARGE * len(members)
    return large and start.guess > bound.value


def _shared(problem: Searchable) -> int:
    """The size of the work on both sides' bounds at once, or 0 to take the sides in turn.

    One side often takes far longer than the other. So where the work of one side can keep all the
    threads busy, as it can for products and for large sets, the sides take turns.
    """
    return problem.size if problem.backend.prunes and problem.size < _FILLS_THREADS else 0


def _best(bounds: Iterable[Bound]) -> Bound:
    return max(bounds, key=lambda bound: bound.value)


def _raise_bound(problem: Searchable, matching: Any, hall_sets: HallSets, low: float) -> Bound:
    def from_side(side: str) -> Bound:
        return problem.hall_bound(side, hall_sets(side), matching)

    run = problem.backend.run
    with run.stage("bounds"):
        bound = _best(run.map(from_side, problem.full_sides, _shared(problem)))
    if not bound.value > low:
        raise RuntimeError(f"the matching at radius {low!r} was not maximum: a fault in gpumatch")
    return bound
