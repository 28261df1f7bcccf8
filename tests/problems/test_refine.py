"""Shortening the other pairs of point sets, which is the default."""

import itertools

import numpy as np
import pytest
from judges import METRICS, check_by_matrix, least_sum, random_sets
from own_warnings import no_warnings
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import SYNTHETIC, awkward, synthetic
from gpumatch._problems.refined import pairs

pytestmark = no_warnings


@pytest.fixture(params=["local", "sweeps", "optimal"])
def refine(request, monkeypatch):
    """With "sweeps", small sets are tidied as large ones are, and not by a least sum."""
    if request.param == "sweeps":
        monkeypatch.setattr(pairs, "is_small", lambda *_: False)
    return request.param.replace("sweeps", "local")


def total(m, costs):
    return (costs[m.a_index, m.b_index] ** 2).sum()


def lengths(m, a, b):
    return m.table(a, b)["length"]


def test_never_lengthens_the_longest_pair_or_the_sum(refine):
    for seed in range(60):
        a, b = random_sets(seed, 150)
        options = {"metric": METRICS[seed % 3], "eps": 0.3 * (seed % 2)}
        plain = gpumatch.bottleneck_matching(a, b, refine=None, **options)
        tidy = gpumatch.bottleneck_matching(a, b, refine=refine, **options)
        costs = cdist(a, b, options["metric"])
        assert tidy.distance <= plain.distance
        assert total(tidy, costs) <= total(plain, costs) * (1 + 1e-12)
        check_by_matrix(tidy, a, b, options["metric"])
        tidy.verify(a, b)


def test_keeps_the_distance_and_the_count_with_any_options(refine):
    for seed in range(120):
        (a, b), rng = random_sets(seed, 90), np.random.default_rng(seed)
        options = {"metric": METRICS[seed % 3]}
        if seed % 2:
            options["labels"] = [rng.integers(1 + seed % 7, size=len(x)) for x in (a, b)]
        if seed % 5 < 2:
            options["capacity"] = rng.integers(4, size=len(b))
        if seed % 5 < 3:
            solver, options["radius"] = gpumatch.match_within, np.median(cdist(a, b)) * rng.random()
        else:
            solver, options["outliers"] = gpumatch.bottleneck_matching, seed % 4
        plain, tidy = (solver(a, b, refine=x, **options) for x in (None, refine))
        tidy.verify(a, b)
        assert len(tidy.a_index) >= len(plain.a_index)
        assert getattr(tidy, "distance", None) == getattr(plain, "distance", None)


@pytest.mark.parametrize("name", awkward(4))
def test_awkward_geometry(name):
    a, b = awkward(900)[name]
    m = gpumatch.bottleneck_matching(a, b)
    m.verify(a, b)
    assert m.distance == gpumatch.bottleneck_distance(a, b)


def test_a_number_alone_is_never_tidied(monkeypatch):
    from gpumatch._core.threads.run import Run

    real, stages = Run.stage, set()
    monkeypatch.setattr(Run, "stage", lambda run, name: stages.add(name) or real(run, name))
    a, b = synthetic("uniform2", 3000)
    gpumatch.bottleneck_distance(a, b, refine="local")
    gpumatch.diagram_distance(a, b)
    gpumatch.wasserstein_distance(a, b, order=np.inf)
    for kind in ("points", "diagrams", "transport"):
        gpumatch.pairwise_distances([a, b], kind=kind)
    assert "relabel" in stages and "refine" not in stages
    gpumatch.bottleneck_matching(a, b)
    assert "refine" in stages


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


@pytest.mark.parametrize("size", [200, 3000])
@pytest.mark.parametrize("far", [1.5, 1e4, 1e9, 1e20, 1e300])
def test_a_stray_point_leaves_the_others_with_their_twins(size, far):
    rng = np.random.default_rng(0)
    a = rng.random((size, 2))
    b = np.r_[[[far, 0.5]], rng.normal(a[1:], 0.03 / size**0.5)]
    m = gpumatch.bottleneck_matching(a, b)
    m.verify(a, b)
    # The stray takes the point nearest to it, and one chain of pairs then shifts along.
    assert (m.a_index != m.b_index).sum() < 2 * size**0.5


def test_detections_find_their_truth_among_false_ones():
    rng = np.random.default_rng(0)
    truth = rng.random((3000, 2))
    found = np.r_[rng.normal(truth[:2800], 0.0003), rng.random((300, 2))]
    for radius, least in ((0.002, 2780), (0.05, 2200), (np.inf, 2200)):
        m = gpumatch.match_within(found, truth, radius)
        assert (m.a_index == m.b_index).sum() >= least


@pytest.mark.parametrize("noise", [0.02, 0.13])
def test_twins_in_many_dimensions(noise):
    rng = np.random.default_rng(0)
    a = rng.random((3000, 64))
    b = np.r_[np.full((1, 64), 1.2), rng.normal(a[1:], noise)]
    m = gpumatch.bottleneck_matching(a, b)
    m.verify(a, b)
    assert (m.a_index == m.b_index).sum() >= 2980


@pytest.mark.parametrize(
    "options",
    [
        {"labels": np.random.default_rng(0).choice(3, (2, 3000), p=[0.6, 0.3, 0.1])},
        {"labels": np.random.default_rng(0).integers(400, size=(2, 3000))},
        {"capacity": 3},
        {"outliers": 10},
        {"metric": "cityblock"},
        {"metric": "chebyshev"},
        {"metric": "great-circle"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_mean_length_is_near_the_optimal_one(options):
    a, b = synthetic("gaussian", 3000)
    options = {name: tuple(x) if name == "labels" else x for name, x in options.items()}
    found = (gpumatch.bottleneck_matching(a, b, refine=x, **options) for x in ("local", "optimal"))
    local, best = (lengths(m, a, b).mean() for m in found)
    assert local < 1.2 * best


def test_groups_far_apart_are_each_tidied():
    a, b = synthetic("gaussian", 3000)
    offsets = 1e9 * (np.arange(3000) % 3)[:, None]
    together = lengths(gpumatch.bottleneck_matching(a + offsets, b + offsets), a, b).mean()
    parts = [(a[k::3], b[k::3]) for k in range(3)]
    alone = [lengths(gpumatch.bottleneck_matching(*x), *x).mean() for x in parts]
    assert together < 1.15 * np.mean(alone)
