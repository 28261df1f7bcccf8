import dataclasses

import numpy as np
import pytest
from judges import METRICS, least_sum, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import awkward, synthetic
from gpumatch._sums import dense
from gpumatch._sums.auction import reverse
from gpumatch._sums.auction.bidding import Auction


def check(a, b, power=2, radius=np.inf, metric="euclidean", eps=1e-9):
    s = gpumatch.least_sum_matching(a, b, power=power, radius=radius, metric=metric, eps=eps)
    s.verify(a, b)
    lengths = cdist(a, b, metric)
    size, least = least_sum(lengths, power, radius)
    assert len(s.a_index) == size
    assert s.total == pytest.approx((lengths[s.a_index, s.b_index] ** power).sum(), 1e-12, 0)
    assert s.lower_bound <= least * (1 + 1e-12)
    assert s.total <= least * (1 + eps + 1e-8)
    within = lengths <= radius
    assert ((s.dual_a[:, None] + s.dual_b)[within] <= lengths[within] ** power * (1 + 1e-12)).all()


@pytest.mark.parametrize("auction", [False, True])
def test_agrees_with_the_dense_solver(auction, monkeypatch):
    if auction:
        monkeypatch.setattr(dense, "SMALL_MATRIX", 30)
    for seed in range(240):
        a, b = random_sets(seed, 120)
        metric = METRICS[seed % 3]
        radius = np.quantile(cdist(a, b, metric), 0.1) * (1 + 1e-9) if seed % 5 < 2 else np.inf
        check(a, b, 1 + seed % 2, radius, metric, eps=0.05 if seed % 7 == 0 else 1e-9)


@pytest.mark.parametrize("name", awkward(100))
def test_awkward_geometry(name):
    """SciPy is slow on these sets, so it judges the smaller size, and the proof judges both."""
    for points in (450, 900):
        a, b = awkward(points)[name]
        for power, size in ((2, len(b)), (1, len(b)), (2, 2 * len(b) // 3)):
            s = gpumatch.least_sum_matching(a, b[:size], power=power)
            s.verify(a, b[:size])
            if points == 450:
                assert s.total <= least_sum(cdist(a, b[:size]), power)[1] * (1 + 1e-6)


@pytest.mark.parametrize("exponent", [-480, 480])
def test_extreme_scales(exponent):
    a, b = synthetic("gaussian", 500)
    far = np.ldexp(a, exponent), np.ldexp(b, exponent)
    usual, scaled = gpumatch.least_sum_matching(a, b), gpumatch.least_sum_matching(*far)
    scaled.verify(*far)
    assert np.array_equal(usual.b_index, scaled.b_index)


def test_same_pairs_on_any_number_of_workers():
    a, b = synthetic("shifted", 5000)
    one, three = (gpumatch.least_sum_matching(a, b[:4500], workers=w) for w in (1, 3))
    one.verify(a, b[:4500])
    assert np.array_equal(one.b_index, three.b_index)


def test_empty_sets_and_times():
    s = gpumatch.least_sum_matching([], [[1, 2]])
    s.verify([], [[1, 2]])
    assert (s.total, len(s.a_index), len(s.dual_b)) == (0, 0, 1)
    a, b = np.array([0, 9000], "M8[ms]"), np.array([2, 60], "M8[s]")
    s = gpumatch.least_sum_matching(a, b, radius=np.timedelta64(10, "s"))
    s.verify(a, b)
    assert (s.total, s.radius) == (pytest.approx(4), 10)


def test_verify_rejects_tampering():
    a, b = synthetic("uniform2", 500)
    s = gpumatch.least_sum_matching(a, b)
    swapped, moved = s.b_index.copy(), s.dual_a.copy()
    swapped[:2], moved[:2] = swapped[1::-1], moved[:2] + np.array([1e-6, -1e-6])
    worse = ((a - b[swapped]) ** 2).sum()
    for message, changes in {
        "the sum is": {"b_index": swapped},
        "more than": {"b_index": swapped, "total": worse},
        "the duals give": {"b_index": swapped, "total": worse, "lower_bound": worse},
        "costs less": {"dual_a": moved},
        "finite dual": {"dual_b": s.dual_b * np.nan},
        "cover": {"a_index": s.a_index[1:], "b_index": s.b_index[1:]},
    }.items():
        with pytest.raises(gpumatch.VerificationError, match=message):
            dataclasses.replace(s, **changes).verify(a, b)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"power": 3}, "1 or 2"), ({"backend": "cupy"}, "CPU alone"), ({"radius": -1}, "radius")],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gpumatch.least_sum_matching([0], [1], **options)


def test_overflow_is_an_error():
    with pytest.raises(ValueError, match="overflows"):
        gpumatch.least_sum_matching([0], [1e200])


@pytest.mark.parametrize("metric", METRICS)
def test_shared_points_stay_put_for_power_1(metric):
    rng = np.random.default_rng(0)
    lattice = np.indices((25, 25)).reshape(2, -1).T * 0.1
    for a, b in [
        (lattice, lattice + np.array([0.1, 0])),
        (lattice[:500], lattice + 0.3),
        (lattice, (lattice + 0.1) - 0.1),  # nothing but rounding
        (rng.integers(0, 20, (500, 2)) * 1.0, rng.integers(3, 20, (600, 2)) * 1.0),
        (np.r_[lattice, [[0, 1e-9]]], np.r_[lattice, [[0, 0]]]),
    ]:
        check(a, b, power=1, metric=metric)


def test_a_long_first_round_does_not_run_the_step_out_of_range(monkeypatch):
    epsilons, bid = [], Auction.bid

    def stalling(auction, bidders, epsilon, *bidding, **more):
        epsilons.append(epsilon)
        if len(epsilons) > 100:  # enough reversals for an epsilon with no cap to overflow
            return bid(auction, bidders, epsilon, *bidding, **more)
        return bidders

    monkeypatch.setattr(Auction, "bid", stalling)
    a, b = synthetic("uniform2", 900)
    check(a, b, radius=gpumatch.bottleneck_distance(a, b) * (1 + 1e-9))
    assert epsilons[0] < max(epsilons) < 1


def test_any_number_of_turns_leaves_the_sum_least(monkeypatch):
    made, turned = [], reverse.turned
    monkeypatch.setattr(dense, "SMALL_MATRIX", 30)
    monkeypatch.setattr(reverse, "_BUDGET", 1e-3)
    monkeypatch.setattr(reverse, "turned", lambda *given: made.append(1) or turned(*given))
    for seed in range(36):
        rng, metric = np.random.default_rng(seed), METRICS[seed % 3]
        a, b = np.round(rng.standard_t(3, (2, 200, 2)), 1 + seed % 5)
        a = a[rng.choice([0, 1, 30]) :]
        radius = gpumatch.bottleneck_distance(a, b, metric=metric) * rng.choice(
            [0.501, 1.001, np.inf]
        )
        check(a, b, 1 + seed % 2, radius, metric)
    assert len(made) > 36


@pytest.mark.parametrize("seed", range(3))
def test_a_sum_as_close_as_rounding_allows_verifies_when_a_radius_parts_it(seed):
    rng = np.random.default_rng(seed)
    a, b = np.r_[rng.random((799, 2)), [[1e12, 0]]], rng.lognormal(0, 2, (800, 2))
    for pair in ((a, b), (b, a)):
        gpumatch.least_sum_matching(*pair, power=1, radius=1e9, eps=0).verify(*pair)


def near_copies(kind, rng):
    if kind == "line":
        return np.arange(1000.0)[:, None] * [[1.0], [0.6, 0.8]][rng.integers(2)]
    if kind == "lattice":
        return np.indices((30, 30)).reshape(2, -1).T * 1.0
    x, y = np.indices((20, 40)).reshape(2, -1) + rng.normal(0, 0.1, (2, 800))
    return np.c_[x, y, 5 * np.sin(x / 5) * np.cos(y / 9)]  # a scan of a surface


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("kind", ["line", "lattice", "scan"])
def test_no_near_copy_is_refused(kind, offset, power):
    rng = np.random.default_rng([power, len(kind), int(offset)])
    a = near_copies(kind, rng) + offset
    along = np.eye(a.shape[1])[0] if kind != "line" else (a[1] - a[0])
    for moves in (0.01, rng.normal(0, 0.05, (len(a), 1)), rng.normal(0, 1e-6, (len(a), 1))):
        b = a + moves * along
        for kept in (len(a), len(a) - 40):
            given = a, rng.permutation(b[:kept])
            s = gpumatch.least_sum_matching(*given, power=power)
            s.verify(*given)
            lengths = np.linalg.norm(a - b, axis=1)[:kept]
            assert s.total == pytest.approx((lengths**power).sum(), rel=1e-9)


def test_duals_that_prove_less_than_is_claimed_are_refused_with_their_gap():
    t = np.arange(1000.0)
    s = gpumatch.least_sum_matching(t, t + 0.01)
    assert s.total == pytest.approx(0.1)
    with pytest.raises(gpumatch.VerificationError, match=r"from 0\.099.* relative gap of 0\.001"):
        dataclasses.replace(s, dual_a=s.dual_a - 1e-7).verify(t, t + 0.01)


def test_stats_name_the_solver_that_ran():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 900, 2))
    halves = np.arange(900) % 2, np.arange(900) % 2
    for method, sets, options in [
        ("dense", (a[:50], b[:50]), {}),
        ("dense", (a[:50], b[:50]), {"radius": 0.1, "progress": True}),
        ("dense", (a, b), {"labels": (np.arange(900) % 9, np.arange(900) % 9)}),
        ("auction", (a, b), {}),
        ("auction", (a, b), {"penalty": 0.001}),
        ("line", (a[:, 0], b[:, 0]), {}),
        ("line", (a[:, 0], b[:, 0]), {"labels": halves}),
        ("line", (a[:, 0], b[:, 0]), {"penalty": 1e6}),
        ("simplex", (a.round(1), b.round(1)), {}),
        ("simplex", (a, b[:9]), {"capacity": 100}),
        ("nearest", (a, b[:9]), {"capacity": 900}),
    ]:
        assert gpumatch.least_sum_matching(*sets, **options).stats.method == method, options
    assert gpumatch.least_sum_transport(a[:5], b[:7]).stats.method == "simplex"
