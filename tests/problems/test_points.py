import math

import numpy as np
import pytest
from judges import (
    ALL_METHODS,
    METHODS,
    METRICS,
    brute_distance,
    check_by_matrix,
    matching_size,
    random_sets,
    reports,
    shared,
)
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._core.geometry.metric import EUCLIDEAN
from gpumatch._core.threads.run import Run
from gpumatch._cpu.backend import CpuBackend
from gpumatch._proof.nearness import count_within


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("metric", METRICS)
def test_agrees_with_brute_force(metric, method):
    for seed in range(150):
        a, b = random_sets(seed)
        expected = brute_distance(a, b, metric)
        for eps in (0, (1e-12, 0.01, 0.3, 5)[seed % 4]):
            m = gpumatch.bottleneck_matching(a, b, eps=eps, metric=metric, method=method)
            assert m.lower_bound <= expected <= m.distance <= (1 + eps) * m.lower_bound, seed
            check_by_matrix(m, a, b, metric)
            m.verify(a, b)
            assert m.stats.method == ("dense" if method == "auto" else method)


@pytest.mark.parametrize("name", workloads.awkward(16))
def test_small_inputs_give_the_trees_distance_to_the_bit(name):
    for scale in (1, 1e-250, 1e250):
        a, b = (scale * points for points in workloads.awkward(200)[name])
        m = gpumatch.bottleneck_matching(a, b)
        assert m.distance == gpumatch.bottleneck_distance(a, b, method="push-relabel")
        assert m.stats.method == "dense"
        m.verify(a, b)


@pytest.mark.parametrize("seed", range(24))
def test_proof_holds_where_trees_are_deep_and_a_coarse_start_is_made(seed):
    a, b = random_sets(seed, largest=6000)
    metric = METRICS[seed % 3]
    exact = gpumatch.bottleneck_matching(a, b, metric=metric)
    assert exact.lower_bound == exact.distance
    check_by_matrix(exact, a, b, metric)
    exact.verify(a, b)
    rough = gpumatch.bottleneck_matching(a, b, metric=metric, eps=0.2, method="lahn-raghvendra")
    assert rough.lower_bound <= exact.distance <= rough.distance <= 1.2 * rough.lower_bound
    check_by_matrix(rough, a, b, metric)


@pytest.mark.parametrize("name", workloads.awkward(16))
@pytest.mark.parametrize("method", METHODS)
def test_awkward_geometry(name, method):
    a, b = workloads.awkward(3000)[name]
    m = gpumatch.bottleneck_matching(a, b, method=method)
    assert m.lower_bound == m.distance
    assert m.stats.probes < 60
    check_by_matrix(m, a, b)
    m.verify(a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("exponent", [-1000, -598, -300, 300, 598, 1000])
def test_extreme_scales_change_no_digit(exponent, method):
    a, b = np.random.default_rng(1).random((2, 300, 3))
    expected = math.ldexp(brute_distance(a, b), exponent)
    a, b = np.ldexp(a, exponent), np.ldexp(b, exponent)
    for eps in (0, 0.1):
        m = gpumatch.bottleneck_matching(a, b, eps=eps, method=method)
        assert m.lower_bound <= expected <= m.distance <= (1 + eps) * m.lower_bound
        m.verify(a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("eps", [0, 1e-300, 1e-8, 0.1])
def test_huge_and_tiny_coordinates_together(method, eps):
    a = [[1e308, 0], [-1e308, 0], [1e180, 1e-180], [0, 0], [3e-180, 0]]
    b = [[-1e308, 0], [1e308, 0], [1e180, 0], [0, 4e-180], [3e-180, 5e-324]]
    m = gpumatch.bottleneck_matching(a, b, eps=eps, method=method)
    assert m.lower_bound <= 4e-180 <= m.distance <= (1 + eps) * m.lower_bound
    m.verify(a, b)


def test_denormal_distance():
    m = gpumatch.bottleneck_matching([[0, 0]], [[3 * 5e-324, 4 * 5e-324]])
    assert m.distance == 5 * 5e-324
    m.verify([[0, 0]], [[3 * 5e-324, 4 * 5e-324]])


@pytest.mark.parametrize("method", METHODS)
def test_distance_that_overflows_is_refused(method):
    with pytest.raises(ValueError, match="overflows"):
        gpumatch.bottleneck_matching([1.7e308], [-1.7e308], method=method)


def test_guard_keeps_probes_few_when_each_hall_set_gains_little():
    # A chain whose links grow slowly: each probe from below would admit just one more.
    rng = np.random.default_rng(0)
    chain = np.cumsum(1 + np.arange(2000) * 1e-4)
    a, b = rng.permutation(chain[:-1]), rng.permutation(chain[1:])
    m = gpumatch.bottleneck_matching(a, b, method="push-relabel")
    assert m.distance == np.diff(chain).max()
    assert m.stats.probes < 40


@pytest.mark.parametrize(
    ("a", "b"), [([], []), ([], [[1, 2]]), (np.ones((3, 2)), np.empty((0, 2)))]
)
def test_empty_set(a, b):
    m = gpumatch.bottleneck_matching(a, b)
    assert (m.distance, m.lower_bound, len(m.a_index), len(m.b_index)) == (0, 0, 0, 0)
    m.verify(a, b)
    within = gpumatch.match_within(a, b, 1)
    assert len(within.a_index) == 0
    within.verify(a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "eps"), [("uniform2", 0), ("rippled", 0), ("ring", 0.05)])
def test_same_pairs_on_every_run_and_any_number_of_workers(name, eps, method):
    a, b = workloads.synthetic(name, 70_000)
    first, *rest = (
        gpumatch.bottleneck_matching(a, b, eps=eps, method=method, workers=w) for w in (1, 2, 5)
    )
    first.verify(a, b)
    for m in rest:
        assert m.distance == first.distance
        assert np.array_equal(m.b_index, first.b_index)


def test_stats():
    a, b = np.random.default_rng(3).random((2, 3000, 2))
    stats = gpumatch.bottleneck_matching(a, b).stats
    assert (stats.method, stats.backend, stats.phases) == ("push-relabel", "numpy", 0)
    assert stats.probes > 0
    assert min(stats.seconds.values()) >= 0
    stats = gpumatch.bottleneck_matching(a, b, method="lahn-raghvendra").stats
    assert stats.method == "lahn-raghvendra"
    assert 0 < stats.phases <= stats.augmenting_paths <= stats.affected_pieces < stats.edge_visits


@pytest.mark.parametrize("memory_limit", [0, 1e5, None])
@pytest.mark.parametrize("name", ["uniform2", "rippled", "shifted", "clusters"])
def test_the_papers_engine_is_never_refused(name, memory_limit):
    a, b = workloads.synthetic(name, 20_000)
    options = {"method": "lahn-raghvendra", "memory_limit": memory_limit}
    expected = gpumatch.bottleneck_distance(a, b)
    for eps in (0, 0.01, 1):
        m = gpumatch.bottleneck_matching(a, b, eps=eps, **options)
        assert m.lower_bound <= expected <= m.distance <= (1 + eps) * m.lower_bound
        assert memory_limit is None or "grid" not in m.stats.seconds
        assert eps or m.stats.phases or name in ("shifted", "clusters")
        m.verify(a, b)
    gpumatch.match_within(a, b, 0.9 * expected, **options).verify(a, b)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_match_within_finds_the_most_pairs(method):
    for seed in range(120):
        a, b = random_sets(seed)
        metric = METRICS[seed % 3]
        costs = cdist(a, b, metric)
        radius = [0, np.quantile(costs, 0.05, method="lower"), np.median(costs), np.inf][seed % 4]
        m = gpumatch.match_within(a, b, radius, metric=metric, method=method)
        assert len(set(m.a_index)) == len(set(m.b_index)) == matching_size(costs <= radius)
        assert (costs[m.a_index, m.b_index] <= radius).all()
        assert m.stats.probes == 1
        m.verify(a, b)


def test_cases_that_other_libraries_got_wrong():
    for case in reports("points"):
        a, b = np.array(case["a"], float), np.array(case["b"], float)
        if case["expected"] == "error":
            with pytest.raises(ValueError, match="row 1 of a"):
                gpumatch.bottleneck_distance(a, b)
            continue
        assert gpumatch.bottleneck_distance(a, b, metric=case["metric"]) == case["expected"]
        if "radius" in case:
            found = gpumatch.match_within(a, b, case["radius"])
            assert len(found.a_index) == case["expected_pairs_within_radius"]


@pytest.mark.parametrize("name", workloads.REAL)
def test_real_pairs_solve_exactly(name):
    a, b = workloads.real(name, shared("data/points"))
    m = gpumatch.bottleneck_matching(a, b)
    assert m.lower_bound == m.distance > 0
    m.verify(a, b)


@pytest.mark.parametrize("seed", range(12))
def test_turned_boxes_prune_no_pair_that_counts(seed):
    # Slanting lattices, where nearly every comparison is a tie that rounding decides.
    rng, dimension = np.random.default_rng(seed), 2 + seed % 3
    frame, _ = np.linalg.qr(rng.normal(size=(dimension, dimension)))
    a, b = rng.integers(0, 40 * (1 + seed), (2, 1200, dimension - 1)) * 0.1 @ frame[1:]
    a, b = a + 10.0**seed, b + 10.0**seed + frame[0] * (0, 1, 1e4, 1e8)[seed % 4]
    [(tree, _), _] = CpuBackend(Run()).build_trees([a, b], EUCLIDEAN)
    assert tree.exact is not tree.corners
    m = gpumatch.bottleneck_matching(a, b)
    assert m.lower_bound == m.distance
    check_by_matrix(m, a, b)
    nearest = cdist(a, b).min(axis=0)
    for radius in np.quantile(nearest, [0.3, 0.9], method="lower"):
        assert count_within("euclidean", a, b, float(radius)) == (nearest <= radius).sum()
