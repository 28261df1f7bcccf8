"""Points on a line, which are solved by sorting. The judges treat them as any other points."""

import math
from fractions import Fraction

import numpy as np
import pytest
from judges import by_linprog, check_by_matrix, least_threshold
from scipy import stats
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._sums.bounds import exact_sum, rounded_products


def on_a_line(seed, least, most):
    """Two sets with whole masses of one total. Many have ties, repeats and empty points."""
    rng = np.random.default_rng(seed)

    def draw(size):
        kinds = [
            rng.normal(size=size),
            rng.integers(0, 9, size) * 0.1,
            rng.normal(size=size) + 1e4 * rng.integers(2, size=size),
            np.arange(float(size)),
        ]
        return kinds[seed % 4][:, None], rng.multinomial(60, rng.dirichlet(np.ones(size)))

    (a, p), (b, q) = map(draw, rng.integers(least, most, 2))
    return a, b, p, q


@pytest.mark.parametrize("power", [1, 2])
def test_sums_agree_with_a_linear_program(power):
    methods = set()
    for seed in range(40):
        a, b, p, q = on_a_line(seed, 31, 45)
        masses = {"mass_a": p, "mass_b": q} if seed % 3 else {}
        t = gpumatch.least_sum_transport(a, b, power=power, **masses)
        t.verify(a, b)
        costs = cdist(a, b) ** power
        assert (t.dual_a[:, None] + t.dual_b <= costs * (1 + 1e-14)).all(), seed
        assert t.total == pytest.approx(by_linprog(costs, t.mass_a, t.mass_b), 1e-6), seed
        methods.add(t.stats.method)
    assert "line" in methods


@pytest.mark.parametrize("kind", ["samples", "weighted", "histograms"])
def test_large_sums_agree_with_scipy(kind):
    rng = np.random.default_rng(0)
    a, b, p, q = rng.normal(size=30_000), rng.normal(0.1, 2, 20_000), None, None
    if kind == "weighted":
        p, q = rng.random(len(a)), rng.random(len(b))
    if kind == "histograms":
        a, b, (p, q) = np.arange(20_000), np.arange(20_000), rng.poisson(1.0, (2, 20_000))
    t = gpumatch.least_sum_transport(a, b, mass_a=p, mass_b=q, power=1)
    t.verify(a, b)
    assert t.stats.method == "line"
    assert t.total == pytest.approx(stats.wasserstein_distance(a, b, p, q), 1e-9)
    assert gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q) == pytest.approx(t.total, 1e-14)


def test_the_bottleneck_of_masses_is_that_of_their_grains():
    for seed in range(120):
        (a, b, p, q), left = on_a_line(seed, 1, 25), [0, 0, 6, 30, 45][seed % 5]
        options = {"mass_a": p, "mass_b": q, "outliers": left / 60}
        t = gpumatch.bottleneck_transport(a, b, refine=None, **options)
        t.verify(a, b)
        grains = cdist(a, b).repeat(p, axis=0).repeat(q, axis=1)
        assert (t.distance, t.stats.method) == (least_threshold(grains, left), "line"), seed
        assert gpumatch.bottleneck_transport(a, b, **options).distance == t.distance


def test_bottleneck_matchings_with_outliers_and_unequal_sizes():
    for seed in range(120):
        (a, b, _, _), outliers = on_a_line(seed, 5, 40), 1 + seed % 4
        m = gpumatch.bottleneck_matching(a, b, outliers=outliers)
        m.verify(a, b)
        assert m.distance == least_threshold(cdist(a, b), outliers), seed


@pytest.mark.parametrize("sizes", [(3000, 3000), (2600, 3000), (3000, 2600)])
def test_large_matchings_agree_with_the_trees(sizes):
    a, b = (np.random.default_rng(size + k).random((size, 1)) for k, size in enumerate(sizes))
    m = gpumatch.bottleneck_matching(a, b)
    assert m.stats.method == "line"
    check_by_matrix(m, a, b)
    assert m.distance == gpumatch.bottleneck_distance(a, b, method="push-relabel")


def test_long_sums_are_rounded_once():
    rng = np.random.default_rng(0)
    for decades in (0, 10, 40, 300):
        terms = rng.normal(size=3000) * 10.0 ** rng.uniform(-decades, decades, 3000)
        for some in (terms, np.r_[terms, -terms[1:]], np.r_[1.0, np.full(2048, 2.0**-64), 1e-300]):
            assert exact_sum(some) == math.fsum(some)
    assert exact_sum(np.full(3000, 1e306)) == math.inf


def test_products_are_rounded_down():
    rng = np.random.default_rng(0)
    duals, amounts = rng.normal(size=500) * 10.0 ** rng.uniform(-300, 300, 500), rng.random(500)
    for dual, amount, product in zip(duals, amounts, rounded_products(duals, amounts), strict=True):
        assert 0 < Fraction(dual) * Fraction(amount) - Fraction(product) < abs(product) * 1e-15
