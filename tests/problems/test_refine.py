import itertools

import numpy as np
import pytest
from judges import METRICS, check_by_matrix, least_sum, random_sets
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import SYNTHETIC, synthetic


def total(m, costs):
    return (costs[m.a_index, m.b_index] ** 2).sum()


@pytest.mark.parametrize("refine", ["local", "optimal"])
def test_never_lengthens_the_longest_pair_or_the_sum(refine):
    for seed in range(60):
        a, b = random_sets(seed, 150)
        options = {"metric": METRICS[seed % 3], "eps": 0.3 * (seed % 2)}
        plain = gpumatch.bottleneck_matching(a, b, **options)
        tidy = gpumatch.bottleneck_matching(a, b, refine=refine, **options)
        costs = cdist(a, b, options["metric"])
        assert tidy.distance <= plain.distance
        assert total(tidy, costs) <= total(plain, costs) * (1 + 1e-12)
        check_by_matrix(tidy, a, b, options["metric"])
        tidy.verify(a, b)


@pytest.mark.parametrize("refine", ["local", "optimal"])
def test_tiny_sets_get_the_least_sum_of_all_bottleneck_matchings(refine):
    for seed in range(60):
        a, b = sorted(random_sets(seed, 8), key=len)
        costs = cdist(a, b, METRICS[seed % 3])
        every = costs[np.arange(len(a)), list(itertools.permutations(range(len(b)), len(a)))]
        least = (every[every.max(axis=1) == every.max(axis=1).min()] ** 2).sum(axis=1).min()
        m = gpumatch.bottleneck_matching(a, b, metric=METRICS[seed % 3], refine=refine)
        assert total(m, costs) == pytest.approx(least)


@pytest.mark.parametrize(
    ("name", "size_b"), [*((name, 1000) for name in SYNTHETIC), ("uniform2", 700), ("gaussian", 10)]
)
def test_local_comes_within_a_tenth_of_the_least_sum(name, size_b):
    a, b = synthetic(name, 1000, seed=1)
    m, costs = gpumatch.bottleneck_matching(a, b[:size_b], refine="local"), cdist(a, b[:size_b])
    allowed = np.where(costs <= m.distance, costs**2, np.inf)
    assert total(m, costs) <= 1.1 * allowed[linear_sum_assignment(allowed)].sum()


@pytest.mark.parametrize("refine", ["local", "optimal"])
@pytest.mark.parametrize("exponent", [-600, 600])
def test_extreme_scales_are_tidied_alike(refine, exponent):
    a, b = synthetic("gaussian", 400)
    usual = gpumatch.bottleneck_matching(a, b, refine=refine)
    scaled = gpumatch.bottleneck_matching(
        np.ldexp(a, exponent), np.ldexp(b, exponent), refine=refine
    )
    assert np.array_equal(usual.b_index, scaled.b_index)


def test_same_pairs_on_any_number_of_workers():
    a, b = synthetic("gaussian", 50_000)
    one, three = (gpumatch.bottleneck_matching(a, b, refine="local", workers=w) for w in (1, 3))
    assert np.array_equal(one.b_index, three.b_index)


def test_optimal_has_no_limit_on_size():
    a, b = synthetic("uniform2", 6000)
    m = gpumatch.bottleneck_matching(a, b, refine="optimal")
    m.verify(a, b)
    least = gpumatch.least_sum_matching(a, b, radius=m.distance)
    least.verify(a, b)
    assert ((a[m.a_index] - b[m.b_index]) ** 2).sum() == pytest.approx(least.lower_bound, 1e-8)


@pytest.mark.parametrize("refine", ["local", "optimal"])
def test_pairs_within_a_radius_stay_as_many(refine):
    for seed in range(40):
        a, b = random_sets(seed, 600)
        costs = cdist(a, b)
        radius = np.quantile(costs, 0.005) * (1 + 1e-9)
        plain, tidy = (gpumatch.match_within(a, b, radius, refine=r) for r in (None, refine))
        tidy.verify(a, b)
        assert total(tidy, costs) <= total(plain, costs) * (1 + 1e-8)
        if refine == "optimal":
            assert total(tidy, costs) == pytest.approx(least_sum(costs, 2, radius)[1], 1e-8)


@pytest.mark.parametrize("change", ["patch", "scattered", "noise"])
def test_local_finds_what_has_changed_on_a_closed_surface(change):
    rng = np.random.default_rng(0)
    turns, rings = np.indices((150, 80)).reshape(2, -1) + rng.normal(0, 0.1, (2, 12_000))
    a = np.c_[24 * np.cos(turns * np.pi / 75), 24 * np.sin(turns * np.pi / 75), rings]
    b = a + rng.normal(0, 0.3 * (change == "noise"), a.shape)
    order = np.argsort(((a - a[5000]) ** 2).sum(axis=1))
    b[order[:90] if change == "patch" else order[::130]] += [0, 0, 4]
    b = rng.permutation(b)
    local, best = (gpumatch.bottleneck_matching(a, b, refine=r) for r in ("local", "optimal"))
    local.verify(a, b)
    sums = [((a[m.a_index] - b[m.b_index]) ** 2).sum() for m in (local, best)]
    assert sums[0] < 1.5 * sums[1]
