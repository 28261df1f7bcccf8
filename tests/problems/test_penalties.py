from dataclasses import replace

import numpy as np
import pytest
from judges import METRICS, least_with_penalties, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import awkward, frames, synthetic
from gpumatch._sums import dense
from gpumatch._sums.auction import reverse


def check(a, b, penalty, power=2, radius=np.inf, metric="euclidean", eps=1e-9):
    options = {"power": power, "radius": radius, "metric": metric, "eps": eps}
    s = gpumatch.least_sum_matching(a, b, penalty=penalty, **options)
    s.verify(a, b)
    lengths = cdist(a, b, metric)
    costs = np.where(lengths <= radius, lengths**power, np.inf)
    sides = penalty if isinstance(penalty, tuple) else (penalty, penalty)
    own, other = np.full(len(a), sides[0]), np.full(len(b), sides[1])
    least = least_with_penalties(costs, own, other)
    paid = np.delete(own, s.a_index).sum() + np.delete(other, s.b_index).sum()
    assert s.total == pytest.approx(costs[s.a_index, s.b_index].sum() + paid, 1e-12, 0)
    assert s.lower_bound <= least * (1 + 1e-12)
    assert s.total <= least * (1 + eps + 1e-9)
    assert (s.dual_a[:, None] + s.dual_b <= costs * (1 + 1e-12)).all()
    assert (s.dual_a <= own).all()
    assert (s.dual_b <= other).all()
    return s


def random_penalty(seed, costs):
    rng, (n, m) = np.random.default_rng(seed), costs.shape
    usual = np.quantile(costs, rng.choice([0.01, 0.1, 0.5])) * rng.choice([0.5, 1, 1e3, 1e12])
    arrays = [usual * rng.random(size) * (rng.random(size) < 0.9) for size in (n, m)]
    return [usual, (usual, 0.0), (arrays[0], usual), tuple(arrays)][rng.integers(4)]


def check_random(seed):
    a, b = random_sets(seed, 120)
    metric, power = METRICS[seed % 3], 1 + seed % 2
    lengths = cdist(a, b, metric)
    radius = np.quantile(lengths, 0.1) * (1 + 1e-9) if seed % 5 < 2 else np.inf
    penalty = random_penalty(seed, lengths**power)
    check(a, b, penalty, power, radius, metric, eps=0.05 if seed % 7 == 0 else 1e-9)


@pytest.mark.parametrize("solver", ["dense", "auction", "stalling auction"])
def test_agrees_with_scipy_on_the_doubled_matrix(solver, monkeypatch):
    if solver != "dense":
        monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
    if solver == "stalling auction":  # the sides then change after every few bids
        monkeypatch.setattr(reverse, "_BUDGET", 0.01)
        monkeypatch.setattr(reverse, "_HASTY", 0.01)
    for seed in range(150):
        check_random(seed)


@pytest.mark.parametrize("name", awkward(100))
def test_awkward_geometry(name):
    a, b = awkward(450)[name]  # This is still too large for the dense solver.
    for power, share in ((2, 0.02), (1, 0.5)):
        check(a, b[:420], float(np.quantile(cdist(a, b), share)) ** power, power)


def test_tracking_past_the_dense_solver():
    a, b = frames(1500)
    s = check(a, b, 1.5)
    assert s.stats.method == "auction"
    assert 1300 < len(s.a_index) < 1500
    again = gpumatch.least_sum_matching(a, b, penalty=1.5, workers=3)
    assert np.array_equal(s.b_index, again.b_index)


@pytest.mark.parametrize("size", [30, 600])
@pytest.mark.parametrize("penalty", [1e3, 1e30, 1e300, 1.7e308])
def test_a_penalty_that_is_never_paid_costs_no_digits(size, penalty):
    a, b = synthetic("shifted", size)
    for radius in (np.inf, 5.0):
        s = gpumatch.least_sum_matching(a, b, penalty=penalty, radius=radius)
        s.verify(a, b)
        assert s.total == pytest.approx(gpumatch.least_sum_matching(a, b).total, 2e-9)


@pytest.mark.parametrize("size", [30, 600])
def test_extreme_scales_and_far_points(size):
    a, b = frames(size)
    usual = check(a, b, 1.5)
    for exponent in (-480, 480):
        far = np.ldexp(a, exponent), np.ldexp(b, exponent)
        s = gpumatch.least_sum_matching(*far, penalty=np.ldexp(1.5, 2 * exponent))
        s.verify(*far)
        assert np.array_equal(s.b_index, usual.b_index)
    for stray in (1e100, -1.797e308):
        more = np.r_[b, [[stray, stray]]]
        s = gpumatch.least_sum_matching(a, more, penalty=1.5)
        s.verify(a, more)
        assert s.total == pytest.approx(usual.total + 1.5, 2e-9)
    s = gpumatch.least_sum_matching(a, b, penalty=1e300, radius=0.7)
    s.verify(a, b)
    assert len(s.a_index) == len(gpumatch.match_within(a, b, 0.7).a_index)
    assert gpumatch.least_sum_matching(a, a[::-1], penalty=1e200).total == 0


def test_sums_that_doubles_cannot_hold():
    gated = gpumatch.least_sum_matching([2, 0, 1], [0], penalty=1.7e308)
    gated.verify([2, 0, 1], [0])
    assert (gated.total, gated.a_index.tolist()) == (np.inf, [1])
    with pytest.raises(ValueError, match="overflows"):
        gpumatch.least_sum_matching([0, 1e200, 2e200], [0], penalty=1.7e308)
    with pytest.raises(ValueError, match="underflows"):
        gpumatch.least_sum_matching([0], [1e-200], penalty=1)


def test_empty_sets_free_exits_and_times():
    for a, b, penalty, total in [([], [1, 2], (9, [1, 2]), 3), ([], [], 1, 0), ([1], [2], 0, 0)]:
        s = gpumatch.least_sum_matching(a, b, penalty=penalty)
        s.verify(a, b)
        assert (s.total, len(s.a_index)) == (total, 0)
    a, b = np.array([0, 9001], "M8[ms]"), np.array([2, 60], "M8[s]")
    s = gpumatch.least_sum_matching(a, b, penalty=(2.7, [3.3, 0.1]))
    s.verify(a, b)
    assert (s.total, s.penalty_a) == (pytest.approx(4 + 2.7 + 0.1), 2.7)


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        (-1, "not negative"),
        (np.inf, "finite"),
        ((1, [1, np.nan]), "for b must be finite.*row 1"),
        (([1, 2], 1), "each of the 3 points of a"),
        ([1, 2, 3], "a number or a pair"),
        ("1", "names a column, but a is no table"),
        (True, "must be a number"),
        ((1, None), "must be a number"),
    ],
)
def test_bad_penalties(penalty, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gpumatch.least_sum_matching([0, 1, 2], [0, 1], penalty=penalty)


def test_forgeries():
    a, b = frames(500)
    s = gpumatch.least_sum_matching(a, b, penalty=1.5)
    i, j = s.a_index, s.b_index
    alone = np.delete(np.arange(500), i)[0]
    extra = 3 - ((a[i[0]] - b[j[0]]) ** 2).sum()
    worse = replace(s, a_index=i[1:], b_index=j[1:], total=s.total + extra)

    def raised(row):
        duals = s.dual_a + extra * (np.arange(500) == row)
        return replace(worse, dual_a=duals, lower_bound=s.lower_bound + extra)

    lowest = np.argmin(s.dual_a)
    assert s.dual_a[lowest] + extra < 1.5
    for forged, message in [
        (worse, "more than"),
        (replace(worse, lower_bound=worse.total), "duals give"),
        (raised(alone), "above its point's penalty"),
        (raised(lowest), "costs less"),
        (replace(s, dual_a=s.dual_a - 1e16, dual_b=s.dual_b + 1e16), "above its point's penalty"),
        (replace(s, total=s.total - 1.5), "the sum is"),
        (replace(s, penalty_a=1.6), "the sum is"),
        (replace(s, penalty_a=None), "penalty is out of range"),
        (replace(s, penalty_b=np.nan), "penalty is out of range"),
        (replace(s, penalty_a=None, penalty_b=None), "cover"),
        (replace(s, radius=0.5), "longer than the radius"),
        (replace(s, b_index=np.r_[j[1], j[1:]]), "repeats"),
        (replace(s, capacity=2), "the sum is"),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            forged.verify(a, b)
