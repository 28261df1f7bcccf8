"""In many dimensions, matrix products decide only what their rounding cannot change."""

import numpy as np
import pytest
from judges import METHODS, check_by_matrix, least_threshold, matching_size, random_vectors
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._core.geometry.metric import EUCLIDEAN
from gpumatch._core.threads.run import Run
from gpumatch._cpu import backend
from gpumatch._proof import nearness


@pytest.mark.parametrize("method", METHODS)
def test_distances_agree_with_brute_force(method, scans):
    for seed in range(70):
        (a, b), eps = random_vectors(seed), 0.05 * (seed % 4 == 0)
        outliers = seed % 5 * (seed % 2) % len(a) % len(b)
        m = gpumatch.bottleneck_matching(a, b, eps=eps, method=method, outliers=outliers)
        m.verify(a, b)
        assert m.lower_bound <= least_threshold(cdist(a, b), outliers) <= m.distance, seed
        assert m.distance <= (1 + eps) * m.lower_bound
    assert set(scans) == {"float32", "float64"}


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**-400, 2.0**-100, 2.0**290, 2.0**900])
def test_any_scale(scale, scans):
    for seed in range(7):
        a, b = (scale * points for points in random_vectors(seed))
        m = gpumatch.bottleneck_matching(a, b, method="push-relabel")
        assert m.distance == gpumatch.bottleneck_distance(a, b), seed  # the dense solver's
        m.verify(a, b)


def test_radii_and_amounts_agree_with_brute_force(scans):
    for seed in range(35):
        rng, (a, b) = np.random.default_rng(seed), random_vectors(seed, 90)
        radius = float(np.quantile(lengths := cdist(a, b), rng.random() ** 4, method="lower"))
        r = gpumatch.match_within(a, b, radius, method="push-relabel")
        r.verify(a, b)
        assert len(r.a_index) == matching_size(lengths <= radius), seed
        i, j = (rng.multinomial(120, np.ones(len(x)) / len(x)) for x in (a, b))
        t = gpumatch.bottleneck_transport(a, b, mass_a=i, mass_b=j)
        t.verify(a, b)
        assert t.distance == least_threshold(np.repeat(np.repeat(lengths, i, 0), j, 1)), seed
        m = gpumatch.bottleneck_matching(a, b, capacity=j, method="push-relabel")
        m.verify(a, b)
        assert m.distance == least_threshold(np.repeat(lengths, j, 1)), seed
    assert scans


@pytest.mark.parametrize("name", ["gaussian", "clustered"])
def test_at_full_size_on_any_number_of_workers(name):
    a, b = workloads.vectors(name, 2500, 32)
    m, other = (gpumatch.bottleneck_matching(a, b, workers=workers) for workers in (1, 3))
    check_by_matrix(m, a, b)
    assert m.lower_bound == m.distance and np.array_equal(m.b_index, other.b_index)


def test_trees_are_kept_where_they_prune():
    rng, cpu = np.random.default_rng(0), backend.CpuBackend(Run())
    surface = np.sin(rng.random((2, 20_000, 2)) @ rng.normal(size=(2, 16)))
    for sets, prunes in [(surface, True), (workloads.vectors("gaussian", 2000, 16), False)]:
        (a, _), (b, _) = cpu.build_trees(list(sets), EUCLIDEAN)
        assert cpu.suited_to(EUCLIDEAN, a, b).prunes == prunes


@pytest.mark.parametrize("pairs_a_step", [1e9, 1, 1e-9])  # products, both in turn, and boxes
def test_the_checkers_count_agrees_with_the_full_matrix(pairs_a_step, monkeypatch):
    monkeypatch.setattr(nearness, "_PAIRS_A_STEP", pairs_a_step)
    monkeypatch.setattr(nearness, "_BLOCK", 48)
    for seed in range(42):
        a, b = random_vectors(seed, 300)
        nearest, scale = cdist(a, b).min(axis=0), 2.0 ** (0, -700, 280)[seed // 14]
        radius = np.quantile(nearest, 0.5, method="lower")
        for r in (radius, radius and np.nextafter(radius, 0)):
            count = nearness.count_within("euclidean", a * scale, b * scale, float(r * scale))
            assert count == (nearest <= r).sum(), seed
