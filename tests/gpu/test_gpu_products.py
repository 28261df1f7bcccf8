"""The GPU's matrix products, in many dimensions, decide only what rounding cannot change."""

import contextlib
import sys

import numpy as np
import pytest
from judges import METHODS, least_sum, least_threshold, matching_size, random_vectors
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._core.geometry.metric import EUCLIDEAN
from gpumatch._core.threads.run import Run
from gpumatch._proof import nearness
from gpumatch._sums import dense
from gpumatch._sums.costs import products as sum_products

pytestmark = pytest.mark.gpu


@pytest.fixture(params=[False, True], ids=["FP32", "TF32"])
def any_precision(request, cupy):
    """With TF32 off, and then on, as the variable CUPY_TF32 sets it."""
    from cupy._core import _routines_linalg as linalg

    before = linalg.get_compute_type(np.float32)
    kind = linalg.COMPUTE_TYPE_TF32 if request.param else linalg.COMPUTE_TYPE_DEFAULT
    linalg.set_compute_type(np.float32, kind)
    yield
    linalg.set_compute_type(np.float32, before)


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of about 30 by 30 pairs."""
    from gpumatch._gpu import launch

    monkeypatch.setattr(launch, "_PAIR_AXES", 1)


def gpu_trees(cupy, sets):
    from gpumatch._gpu.backend import GpuBackend

    gpu = GpuBackend(Run())
    return gpu, *(tree for tree, _ in gpu.build_trees(list(map(cupy.asarray, sets)), EUCLIDEAN))


def test_distances_agree_with_brute_force(schedule, scans, small_blocks):
    for seed in range(7 * schedule, 7 * schedule + 7):
        (a, b), eps = random_vectors(seed, 90), 0.05 * (seed % 4 == 0)
        outliers = seed % 5 * (seed % 2) % len(a) % len(b)
        m = gpumatch.bottleneck_matching(a, b, eps=eps, outliers=outliers, backend="cupy")
        m.verify(a, b)
        assert m.lower_bound <= least_threshold(cdist(a, b), outliers) <= m.distance, seed
        assert m.distance <= (1 + eps) * m.lower_bound
    assert set(scans) == {"float32", "float64"}


@pytest.mark.parametrize("method", METHODS)
def test_radii_and_capacities_agree_with_brute_force(method, scans, small_blocks):
    for seed in range(4):
        rng, (a, b) = np.random.default_rng(seed), random_vectors(seed, 40)
        radius = float(np.quantile(lengths := cdist(a, b), rng.random() ** 4, method="lower"))
        options = {"method": method, "backend": "cupy"}
        within = gpumatch.match_within(a, b, radius, **options)
        assert len(within.a_index) == matching_size(lengths <= radius), seed
        assert gpumatch.bottleneck_distance(a, b, **options) == least_threshold(lengths), seed
        room = rng.multinomial(60, np.ones(len(b)) / len(b))
        found = gpumatch.bottleneck_distance(a, b, capacity=room, **options)
        assert found == least_threshold(np.repeat(lengths, room, 1)), seed
    assert scans


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**-100, 2.0**290, 2.0**900])
def test_any_scale(scale, scans):
    for seed in (0, 3):
        a, b = (scale * points for points in random_vectors(seed, 50))
        found = gpumatch.bottleneck_distance(a, b, backend="cupy")
        assert found == gpumatch.bottleneck_distance(a, b), seed


def test_bounds_hold_where_tf32_errs_most(cupy, any_precision):
    """Every coordinate is just short of a number that TF32 holds, so cutting it loses the most."""
    from gpumatch._gpu.products.blocks import GpuProducts

    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (30, 32))
    a = np.vstack((signs, -signs)) * (1 + 2.0**-10 - 2.0**-22)  # Their median is 0.
    for b in (a, a * np.where(np.arange(32) < 3, -1, 1)):
        _, tree_a, tree_b = gpu_trees(cupy, [a, b])
        products = GpuProducts(tree_a, tree_b, 100.0, Run())
        assert products._centred["a"].dtype == np.float32
        nearest = cdist(tree_a.points.get(), tree_b.points.get()).min(axis=1)
        given = "a", np.arange(60), np.ones(60, bool)
        least, most = products.intervals(*given)
        assert (least <= nearest).all() and (nearest <= most).all()
        assert np.array_equal(products.measure(*given), nearest)
        assert len(products.edges(given[2], given[2], nearest.min()))


def test_a_solve_is_exact_with_or_without_tf32(any_precision, scans):
    a, b = workloads.vectors("gaussian", 150, 48)
    assert gpumatch.bottleneck_distance(a, b, backend="cupy") == least_threshold(cdist(a, b))
    assert set(scans) == {"float32"}


def test_trees_are_kept_where_they_prune(cupy):
    rng = np.random.default_rng(0)
    curve = np.sin(rng.random((2, 2500, 1)) @ rng.normal(size=(1, 8)))
    for sets, prunes in [(curve, True), (workloads.vectors("gaussian", 600, 32), False)]:
        gpu, a, b = gpu_trees(cupy, sets)
        assert gpu.suited_to(EUCLIDEAN, a, b).prunes == prunes


def test_a_pass_sends_the_host_a_few_values_for_each_point(emulator):
    from bench.gpu_counts import count_products

    counts = count_products(*workloads.vectors("gaussian", 400, 64))
    assert counts.passes > 0
    assert counts.most_bytes_a_pass <= (8 + 4 * 8) * 800 + 100  # a bound and four edges each


def test_without_cublas_the_trees_are_walked(cupy, scans, monkeypatch, capsys):
    from cupy_backends.cuda import libs

    from gpumatch._cli.main import main

    with contextlib.suppress(KeyError):
        monkeypatch.delitem(vars(libs), "cublas")
    monkeypatch.setitem(sys.modules, f"{libs.__name__}.cublas", None)  # Importing it now fails.
    a, b = workloads.vectors("gaussian", 40, 12)
    assert gpumatch.bottleneck_distance(a, b, backend="cupy") == least_threshold(cdist(a, b))
    assert not scans
    assert main(["info"]) == 0
    assert "cuBLAS cannot be used" in capsys.readouterr().out


@pytest.mark.parametrize("pairs_a_step", [1e9, 1.4, 1e-9])  # products, both in turn, and boxes
def test_the_checkers_count_agrees_with_the_full_matrix(
    cupy, pairs_a_step, small_blocks, monkeypatch
):
    monkeypatch.setattr(nearness, "_PAIRS_A_STEP", pairs_a_step)
    for seed in range(8):
        a, b = random_vectors(seed, 90)
        nearest, scale = cdist(a, b).min(axis=0), 2.0 ** (0, -700, 280, 700)[seed % 4]
        radius = np.quantile(nearest, 0.5, method="lower")
        for r in (radius, radius and np.nextafter(radius, 0)):
            sets = cupy.asarray(a * scale), cupy.asarray(b * scale)
            count = nearness.count_within("euclidean", *sets, float(r * scale))
            assert count == (nearest <= r).sum(), seed


@pytest.mark.parametrize("seed", range(7))
@pytest.mark.parametrize("limit", [None, 20_000])
def test_least_sums_from_the_products_of_the_device(cupy, any_precision, monkeypatch, seed, limit):
    """Single precision is used even where it is far too rough, which must cost only time."""
    monkeypatch.setattr(sum_products, "_FEWEST_SINGLE", 0)
    monkeypatch.setattr(sum_products.ProductCosts, "_single_will_do", lambda *_: True)
    monkeypatch.setattr(sum_products.OnTheCpu, "by", None)
    monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
    a, b = random_vectors(seed + 7)
    given = {"backend": "cupy", "memory_limit": limit}
    found = gpumatch.least_sum_matching(cupy.asarray(a), cupy.asarray(b), **given)
    assert (found.stats.backend, type(found.a_index)) == ("cupy", cupy.ndarray)
    assert found.total == pytest.approx(least_sum(cdist(a, b), 2)[1], rel=2e-6)
    found.verify(a, b)
    gpumatch.least_sum_transport(a, b, **given).verify(a, b)
