"""Bands, thin cells and pivots only guess, so they must leave every answer as it was."""

import numpy as np
import pytest
from judges import METHODS, METRICS, check_by_matrix, least_threshold, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._core.geometry import frame
from gpumatch._core.geometry.metric import EUCLIDEAN
from gpumatch._core.threads.run import Run
from gpumatch._cpu.backend import CpuBackend
from gpumatch._cpu.products import scans
from gpumatch._cpu.trees import bounds, distances, order
from gpumatch._search import bands, travel


@pytest.mark.parametrize("method", METHODS)
def test_small_bands_agree_with_brute_force(method, small_guesses):
    for seed in range(60):
        (a, b), metric, eps = random_sets(seed, 150), METRICS[seed % 3], 0.05 * (seed % 4 == 0)
        outliers = seed % 5 * (seed % 2) % len(a) % len(b)
        options = {"metric": metric, "eps": eps, "method": method, "outliers": outliers}
        m = gpumatch.bottleneck_matching(a, b, **options)
        m.verify(a, b)
        assert m.lower_bound <= least_threshold(cdist(a, b, metric), outliers) <= m.distance, seed
        assert m.distance <= (1 + eps) * m.lower_bound
    assert small_guesses["bands"] > 20


def test_small_bands_of_flows_agree_with_brute_force(small_guesses):
    for seed in range(40):
        rng, (a, b) = np.random.default_rng(seed), random_sets(seed, 100)
        i, j = (rng.multinomial(150, np.ones(len(x)) / len(x)) for x in (a, b))
        t = gpumatch.bottleneck_transport(a, b, mass_a=i, mass_b=j)
        t.verify(a, b)
        assert t.distance == least_threshold(cdist(np.repeat(a, i, 0), np.repeat(b, j, 0))), seed
        m = gpumatch.bottleneck_matching(a, b, capacity=j, method="push-relabel")
        m.verify(a, b)
        assert m.distance == least_threshold(cdist(a, np.repeat(b, j, 0))), seed
    assert small_guesses["bands"] > 20


@pytest.mark.parametrize("name", workloads.awkward(16))
def test_guesses_on_awkward_geometry(name, small_guesses):
    for scale in (1, 1e-250, 1e250):
        a, b = (scale * points for points in workloads.awkward(300)[name])
        m = gpumatch.bottleneck_matching(a, b, method="push-relabel")
        assert m.distance == gpumatch.bottleneck_distance(a, b)  # the dense solver's
        m.verify(a, b)


@pytest.mark.parametrize("seed", range(12))
def test_thin_cells_prune_no_pair_that_counts(seed, small_guesses):
    # On a lattice that is moved aslant, rounding decides nearly every comparison.
    rng, dimension = np.random.default_rng(seed), 2 + seed % 3
    a, b = rng.integers(0, 12, (2, 900, dimension)) * 0.1 + 10.0**seed
    b += rng.normal(size=dimension) * (3, 100, 1e6)[seed % 3]
    m = gpumatch.bottleneck_matching(a, b[: 900 - seed % 2 * 200], method="push-relabel")
    assert small_guesses["thin"] and m.lower_bound == m.distance
    check_by_matrix(m, a, b[: 900 - seed % 2 * 200])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metric", ["cityblock", "chebyshev"])
def test_cells_along_flat_faces_prune_no_pair_that_counts(metric, method, small_guesses):
    for seed in range(10):
        rng, dimension = np.random.default_rng(seed), 2 + seed % 5
        a, b = rng.integers(0, 12, (2, 400, dimension)) * 0.1 + 10.0**seed
        b += rng.integers(-2, 3, dimension) * (3, 100, 1e6)[seed % 3] + 3
        b[: seed % 2] = 3e38  # a fill value
        m = gpumatch.bottleneck_matching(a, b, metric=metric, method=method, outliers=seed % 4)
        assert m.distance == m.lower_bound == least_threshold(cdist(a, b, metric), seed % 4), seed
        m.verify(a, b)
    assert small_guesses["flat"] > 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dimension", [3, 17, 40])
def test_frames_with_few_axes_or_far_points_prune_no_pair_that_counts(
    dimension, method, monkeypatch
):
    monkeypatch.setattr(frame, "SMALLEST", 100)
    monkeypatch.setattr(scans, "_LEAST_SHARE", np.inf)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        basis = rng.normal(size=(2 if dimension == 3 else (2, 15, 16)[seed % 3], dimension))
        a, b = rng.integers(0, 9, (2, 300, len(basis))) * 0.1 @ basis + 10.0**seed
        b += rng.normal(size=dimension) * (0, 1e-3, 100)[seed % 3]
        a[[0, 77]], b[5] = ((1e20, -3e38, 1e7)[seed % 3],) * 2 if seed % 2 else (a[1], b[1])
        [(tree, _), _] = CpuBackend(Run()).build_trees([a, b], EUCLIDEAN)
        assert 0 < tree.margin < 1e-2 and tree.corners.shape[1] == min(dimension, 16)
        for outliers in (0, 3):
            m = gpumatch.bottleneck_matching(a, b, method=method, outliers=outliers)
            assert m.distance == m.lower_bound == least_threshold(cdist(a, b), outliers), seed
            m.verify(a, b)


def test_a_fill_value_is_no_travel():
    a, b = workloads.synthetic("uniform2", 20_000)
    b[[0, 1234]] = 1e20
    assert travel.common_travel(CpuBackend(Run()), EUCLIDEAN, [a, b], False) is None
    assert CpuBackend(Run()).build_trees([a, b], EUCLIDEAN)[0][0].margin == 0


def test_the_pairs_do_not_depend_on_workers_where_pushes_are_balanced():
    a, b = workloads.many_axes("shifted6", 40_000)
    one, three = (gpumatch.bottleneck_matching(a, b, workers=w) for w in (1, 3))
    assert np.array_equal(one.b_index, three.b_index)


def test_a_stuck_point_does_not_hold_up_a_flow():
    grids = [np.indices((side, side)).reshape(2, -1).T / side for side in (70, 71)]
    t = gpumatch.bottleneck_transport(*grids)
    t.verify(*grids)
    assert t.stats.relabels < 400


@pytest.mark.parametrize("name", ["uniform2", "shifted", "ring", "clusters", "far-square"])
def test_bands_spare_probes_and_keep_the_distance(name, monkeypatch):
    pairs = [workloads.named(name, 30_000, None, seed) for seed in range(3)]
    found = [gpumatch.bottleneck_matching(a, b) for a, b in pairs]
    monkeypatch.setattr(bands, "SMALLEST", np.inf)
    plain = [gpumatch.bottleneck_matching(a, b) for a, b in pairs]
    for m, expected, pair in zip(found, plain, pairs, strict=True):
        m.verify(*pair)
        assert m.distance == m.lower_bound == expected.distance
    assert sum(m.stats.probes for m in found) < sum(m.stats.probes for m in plain)


@pytest.mark.parametrize(
    ("name", "thin"),
    [("far-square", True), ("cube", True), ("uniform2", False), ("spheres", False)],
)
def test_cells_are_thin_only_where_pairs_travel_one_way(name, thin):
    sets = list(workloads.named(name, 50_000, None, 0))
    vector = travel.common_travel(CpuBackend(Run()), EUCLIDEAN, sets, False)
    assert (vector is not None) == thin
    assert not thin or vector[0] > 0.99 * np.linalg.norm(vector)


def test_a_band_gets_thin_cells_where_one_cluster_feeds_another(monkeypatch):
    (a, b), vectors = workloads.named("clusters", 100_000, None, 1), []
    monkeypatch.setattr(
        bands, "local_travel", lambda *x: vectors.append(travel.local_travel(*x)) or vectors[-1]
    )
    m = gpumatch.bottleneck_matching(a, b)
    m.verify(a, b)
    assert np.linalg.norm(vectors[0]) == pytest.approx(m.distance, 0.1)
    monkeypatch.setattr(bands, "local_travel", lambda *_: None)
    assert m.distance == gpumatch.bottleneck_distance(a, b)


@pytest.mark.parametrize("pivot", ["least", "greatest", "sampled"])
@pytest.mark.parametrize("rank", [0, 3, 10_000, 19_996, 19_999])
def test_a_selection_is_bounded_whatever_its_pivots(pivot, rank, monkeypatch):
    backend, sweeps = CpuBackend(Run()), []
    (own, _), (other, _) = backend.build_trees([np.zeros((1, 1)), np.arange(20_000.0)[:, None]])
    given = distances.Distances(EUCLIDEAN, own, np.ones(1, bool), other, backend.run)
    within, given.within = given.within, lambda *both: sweeps.append(1) or within(*both)

    def extreme(distances, points, *_):
        lengths = distances.measure(points)
        place = lengths.argmin() if pivot == "least" else lengths.argmax()
        return lengths[place], points[place]

    if pivot != "sampled":
        monkeypatch.setattr(bounds, "_pivot", extreme)
    assert bounds.filling_radius(given, np.ones(20_000, np.int64), rank + 1) == rank
    assert len(sweeps) <= (6 if pivot == "sampled" else 20)


@pytest.mark.parametrize("kind", ["sorted", "reversed", "organ pipe", "equal", "decades"])
def test_cells_do_not_overlap_in_any_order_of_the_points(kind):
    # A selection that ran out of its allowance of reads would leave two cells overlapping.
    line = np.arange(30_000.0)
    values = {
        "sorted": line,
        "reversed": -line,
        "organ pipe": np.minimum(line, line[::-1]),
        "equal": line % 2,
        "decades": 1.01 ** np.random.default_rng(0).permutation(line),
    }[kind]
    [ranks] = order.spatial_orders([values[:, None].copy()], Run())
    cells = values[ranks].reshape(-1, 8)
    assert (cells.max(axis=1)[:-1] <= cells.min(axis=1)[1:]).all()
