from dataclasses import replace

import numpy as np
import pytest
from judges import METRICS, least_sum, random_capacities, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._sums.simplex import levels


def by_copies(a, b, capacity, power, radius=np.inf, metric="euclidean"):
    copies = np.repeat(b, np.minimum(capacity, len(a)), axis=0)
    return least_sum(cdist(a, copies, metric), power, radius)


def check(a, b, capacity, power=2, radius=np.inf, metric="euclidean"):
    options = {"power": power, "radius": radius, "metric": metric}
    s = gpumatch.least_sum_matching(a, b, capacity=capacity, **options)
    s.verify(a, b)
    size, least = by_copies(a, b, capacity, **options)
    assert len(s.a_index) == size
    assert s.total == pytest.approx(least, 1e-8, 0)
    assert (np.bincount(s.b_index, minlength=len(b)) <= capacity).all()
    return s


def random_case(seed):
    a, b = random_sets(seed)
    capacity = random_capacities(seed, len(a), len(b))[0]
    return a, b, capacity + len(a) * (np.sum(np.broadcast_to(capacity, len(b))) < len(a))


@pytest.mark.parametrize("searches", [False, True])
def test_agrees_with_scipy_on_copies(searches, monkeypatch):
    """The simplex lists all the arcs of these small cases, unless it is made to search for them."""
    if searches:
        monkeypatch.setattr(levels, "ALL_ARCS_UP_TO", 30)
    searched = 0
    for seed in range(150):
        (a, b, capacity), metric = random_case(seed), METRICS[seed % 3]
        radius = np.quantile(cdist(a, b, metric), 0.1) * (1 + 1e-9) if seed % 5 < 2 else np.inf
        searched += check(a, b, capacity, 1 + seed % 2, radius, metric).stats.phases > 0
    assert searched > 30 if searches else searched == 0


def test_past_the_dense_solver():
    rng = np.random.default_rng(0)
    for capacity in (40, 55, rng.integers(100, size=30)):
        check(rng.random((1200, 2)) ** 2, rng.random((30, 2)), capacity)


def test_memory_does_not_grow_with_the_capacities():
    a, b = np.random.default_rng(0).random((2, 1500, 2))
    a /= 20
    s = gpumatch.least_sum_matching(a, b, capacity=10**12)
    s.verify(a, b)
    assert s.total == pytest.approx((cdist(a, b).min(axis=1) ** 2).sum(), 1e-9)
    gpumatch.least_sum_matching(a, b, capacity=100).verify(a, b)
    gpumatch.least_sum_matching(a, b, capacity=10**9, penalty=(1.0, 0.0)).verify(a, b)


@pytest.mark.parametrize("outliers", [0, 2])
def test_refine(outliers):
    for seed in range(60):
        a, b, capacity = random_case(seed)
        found = [
            gpumatch.bottleneck_matching(a, b, capacity=capacity, outliers=outliers, refine=refine)
            for refine in (None, "local", "optimal")
        ]
        sums = [((a[m.a_index] - b[m.b_index]) ** 2).sum() for m in found]
        for m in found:
            m.verify(a, b)
            assert m.distance == found[0].distance
        assert sums[1] <= sums[0] * (1 + 1e-12)
        if radius := found[0].distance * (1 + 1e-14):
            size, least = by_copies(a, b, capacity, 2, radius)
            assert (len(found[2].a_index), sums[2]) == (size, pytest.approx(least, 1e-8))


def test_edges_and_errors():
    for a, b, capacity, radius in [([], [1], 2, np.inf), ([1], [], 2, 1), ([1, 2], [1], 0, 5)]:
        s = gpumatch.least_sum_matching(a, b, capacity=capacity, radius=radius)
        s.verify(a, b)
        assert (s.total, len(s.a_index)) == (0, 0)
    with pytest.raises(ValueError, match="add up to 2, but 3"):
        gpumatch.least_sum_matching([0, 1, 2], [0], capacity=2)
    for capacity, total in [(2, 1), (0, 1), (1, 0)]:  # each empty place pays
        s = gpumatch.least_sum_matching([0], [0], capacity=capacity, penalty=1)
        s.verify([0], [0])
        assert s.total == total


def test_forgeries():
    a, b = [0, 1, 2, 9], [0, 10]
    s = gpumatch.least_sum_matching(a, b, capacity=[2, 5])
    assert (s.total, s.b_index.tolist()) == (66, [0, 0, 1, 1])
    worse = replace(s, b_index=np.array([0, 1, 1, 1]), total=146.0)
    fewer = replace(s, a_index=s.a_index[:3], b_index=s.b_index[:3], total=65.0)
    for forged, message in [
        (replace(s, b_index=np.array([0, 0, 0, 1]), total=6.0), "over its capacity"),
        (worse, "more than"),
        (replace(worse, lower_bound=146.0, dual_b=s.dual_b + 40), "costs less"),
        (replace(s, capacity=np.array([3, 5])), "duals give"),  # 6 is then the least
        (replace(s, capacity=None), "repeats"),
        (replace(fewer, cover_a=np.arange(0), cover_b=np.arange(2)), "matching's size"),
        (replace(fewer, cover_a=np.arange(3)), "misses a pair"),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            forged.verify(a, b)


def test_one_more_pair_may_cost_many_times_the_radius():
    """The last pair shifts a whole chain, so the charge for leaving a point must rise to that."""
    a, b = np.arange(40.0), np.arange(1.0, 41)
    found = gpumatch.least_sum_matching(a, b, capacity=1, radius=1)
    found.verify(a, b)
    assert (len(found.a_index), found.total) == (40, 40)


def test_the_empty_slots_of_an_unlimited_capacity_cannot_be_charged():
    assert gpumatch.least_sum_matching([0, 9], [1], capacity=2**40, penalty=(3, 0)).total == 4
    assert gpumatch.least_sum_matching([0], [1], capacity=10**9, penalty=1).total == 10**9
    with pytest.raises(ValueError, match="counts as unlimited"):
        gpumatch.least_sum_matching([0], [1], capacity=2**40, penalty=1)
