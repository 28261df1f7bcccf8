import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from judges import (
    ALL_METHODS,
    METHODS,
    METRICS,
    least_threshold,
    matching_size,
    random_capacities,
    random_sets,
)
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import SYNTHETIC, synthetic
from gpumatch._search import coarse


@pytest.fixture(params=[2000, 10])
def start(request, monkeypatch):
    """With and without a coarse start."""
    monkeypatch.setattr(coarse, "_SMALLEST", request.param)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_outliers_agree_with_brute_force(method, start):
    for seed in range(60):
        (a, b), metric, eps = random_sets(seed), METRICS[seed % 3], 0.2 * (seed % 4 == 0)
        k = seed * 7 % (min(len(a), len(b)) + 1)
        m = gpumatch.bottleneck_matching(a, b, outliers=k, metric=metric, eps=eps, method=method)
        m.verify(a, b)
        assert m.lower_bound <= least_threshold(cdist(a, b, metric), k) <= m.distance
        assert m.distance <= (1 + eps) * m.lower_bound


@pytest.mark.parametrize("method", METHODS)
def test_capacities_agree_with_brute_force(method, start):
    for seed in range(80):
        (a, b), metric, eps = random_sets(seed, 40), METRICS[seed % 3], 0.2 * (seed % 4 == 0)
        capacity, k = random_capacities(seed, len(a), len(b))
        options = {"metric": metric, "eps": eps, "method": method, "outliers": k}
        m = gpumatch.bottleneck_matching(a, b, capacity=capacity, **options)
        m.verify(a, b)
        places = np.repeat(b, np.minimum(capacity, len(a)), axis=0)
        spare = k - max(len(a) - len(places), 0)
        assert m.lower_bound <= least_threshold(cdist(a, places, metric), spare) <= m.distance
        assert m.distance <= (1 + eps) * m.lower_bound
        assert (np.bincount(m.b_index, minlength=len(b)) <= capacity).all()


@pytest.mark.parametrize("name", SYNTHETIC)
def test_methods_agree_on_larger_sets(name):
    a, b = synthetic(name, 5000)
    for centres, options in [
        (5000, {"outliers": 0.01}),
        (40, {"capacity": 10**12}),
        (300, {"capacity": 17, "outliers": 3}),
    ]:
        found = [gpumatch.bottleneck_matching(a, b[:centres], method=m, **options) for m in METHODS]
        for m in found:
            m.verify(a, b[:centres])
        assert found[0].distance == found[1].distance


@pytest.mark.parametrize("method", METHODS)
def test_memory_does_not_grow_with_the_capacities(method):
    a, b = synthetic("uniform2", 20_000)
    gpumatch.bottleneck_matching(a[:3000], b[:500], capacity=10**9, method=method)
    tracemalloc.start()
    m = gpumatch.bottleneck_matching(a, b[:500] + 1, capacity=10**9, method=method)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert m.distance == cdist(a, b[:500] + 1).min(axis=1).max()
    assert peak < 2000 * len(a)


def test_a_share_is_rounded_down_as_it_was_typed():
    a = np.arange(100)
    for share, count in ((0.29, 29), (np.float32(0.29), 29), (0.009, 0), (500, 100)):
        assert gpumatch.bottleneck_matching(a, a, outliers=share).outliers == count


def test_distance_matrix_and_refinement():
    sets = [random_sets(seed)[0][:, :1] for seed in range(5)]
    matrix = gpumatch.pairwise_distances(sets, kind="points", outliers=0.2)
    assert matrix.tolist() == [
        [gpumatch.bottleneck_distance(a, b, outliers=0.2) for b in sets] for a in sets
    ]
    for refine in ("local", "optimal"):
        m = gpumatch.bottleneck_matching([0, 1, 5, 90], [1, 2, 9, -70], outliers=1, refine=refine)
        m.verify([0, 1, 5, 90], [1, 2, 9, -70])
        assert (m.distance, m.b_index.tolist()) == (4, [0, 1, 2])


def test_plot_shows_those_left_out():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    a, b = [[0, 0], [1, 0], [50, 7]], [[0, 1], [1, 1], [2, 1], [3, 1]]
    ax = gpumatch.bottleneck_matching(a, b, outliers=1).plot(a, b, figure.add_subplot())
    [line] = [line for line in ax.lines if line.get_label() == "left out: 1 of a"]
    assert line.get_xydata().tolist() == [[50, 7]]


def test_verify_rejects_tampering():
    a, b = [0, 1, 2, 30], [0, 10]
    m = gpumatch.bottleneck_matching(a, b, capacity=[2, 5], outliers=1)
    assert m.distance == 8
    for message, changes in [
        ("over its capacity", {"capacity": 1}),
        ("proves nothing", {"capacity": 3}),
        ("proves nothing", {"outliers": 2}),
        ("pairs, not", {"outliers": 0}),
        ("out of range", {"b_index": m.b_index - 1}),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            replace(m, **changes).verify(a, b)
    with pytest.raises(gpumatch.VerificationError, match="proves nothing"):
        replace(gpumatch.bottleneck_matching(a, [0, 1, 2, 3]), outliers=1).verify(a, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outliers": -1}, "outliers"),
        ({"outliers": 1.0}, "share"),
        ({"outliers": True}, "outliers"),
        ({"capacity": 2}, "add up to 4, but 5 points"),
        ({"capacity": [1, 2.5]}, "whole numbers.*row 1"),
        ({"capacity": [-1, 9]}, "negative"),
        ({"capacity": np.nan}, "whole numbers"),
        ({"capacity": [9]}, "each of the 2 points"),
        ({"capacity": 3, "refine": "best"}, "refine must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gpumatch.bottleneck_matching(range(5), [0, 1], **options)


def test_nobody_to_serve():
    for a, b, k in (([], [1], 0), ([], [], 0), ([1], [], 1), ([1], [2], 1)):
        m = gpumatch.bottleneck_matching(a, b, capacity=0, outliers=k)
        m.verify(a, b)
        assert (m.distance, len(m.a_index)) == (0, 0)


@pytest.mark.parametrize("method", [*ALL_METHODS, "compact-network"])
def test_the_most_pairs_with_capacities(method):
    for seed in range(60):
        (a, b), rng, metric = random_sets(seed), np.random.default_rng(seed), METRICS[seed % 3]
        capacity, lengths = rng.integers(0, 1 + seed % 5, len(b)), cdist(a, b, metric)
        labels = (np.arange(len(a)) % 2, np.arange(len(b)) % 3) if seed % 4 == 0 else None
        radius = (np.inf, *np.quantile(lengths, [0.02, 0.1, 0.5], method="lower"))[seed % 7 % 4]
        allowed = (lengths <= radius) & (not labels or labels[0][:, None] == labels[1])
        options = {"metric": metric, "method": method, "labels": labels}
        refine = (None, "local", "optimal")[seed % 11 % 3]
        r = gpumatch.match_within(a, b, radius, capacity=capacity, refine=refine, **options)
        r.verify(a, b)
        assert len(r.a_index) == matching_size(np.repeat(allowed, capacity, axis=1)), seed


def test_forged_capacities_within_a_radius():
    a, b = [0, 1, 2, 9], [0]
    r = gpumatch.match_within(a, b, 5, capacity=2)
    for changes in ({"capacity": 1}, {"capacity": 3}, {"capacity": None}, {"cover_b": []}):
        with pytest.raises(gpumatch.VerificationError):
            replace(r, **changes).verify(a, b)


def test_a_share_of_the_mass_may_stay_behind():
    for seed in range(60):
        (a, b), rng, grains = random_sets(seed, 30), np.random.default_rng(seed), seed % 9 * 4
        i, j = (rng.multinomial(50, np.ones(len(x)) / len(x)) for x in (a, b))
        t = gpumatch.bottleneck_transport(a, b, mass_a=i, mass_b=j, outliers=f"{2 * grains}%")
        t.verify(a, b)
        assert t.distance == least_threshold(cdist(a.repeat(i, 0), b.repeat(j, 0)), grains), seed
        assert t.plan.sum() >= 1 - grains / 50 - 2e-9


def test_forged_outliers_of_a_transport():
    a, b = [0, 1, 2, 90], [0, 1, 2, 3]
    t, whole = (gpumatch.bottleneck_transport(a, b, outliers=x) for x in (0.25, 0))
    assert (t.distance, whole.distance) == (0, 87)
    assert gpumatch.pairwise_distances([a, b], kind="transport", outliers=0.25).max() == 0
    for forged in (
        replace(t, outliers=0.2),
        replace(t, plan=t.plan * 1.2),
        replace(whole, outliers=0.25),
        replace(t, outliers=1.0),
    ):
        with pytest.raises(gpumatch.VerificationError):
            forged.verify(a, b)
    with pytest.raises(ValueError, match="share of the mass"):
        gpumatch.bottleneck_transport(a, b, outliers=1)


def test_habits(tmp_path):
    a, b = np.arange(200.0).reshape(100, 2), np.zeros((100, 2))
    m = gpumatch.bottleneck_matching(a, b, metric="manhattan", outliers="1%")
    assert (m.metric, m.outliers, m.distance) == ("cityblock", 1, 393)
    for path in ("a.ply", tmp_path / "a.ply"):
        with pytest.raises(TypeError, match=r"pass gpumatch\.read_points"):
            gpumatch.match_within(path, b, 1)
    with pytest.raises(ValueError, match=r"add up to 10.* outliers, or a radius"):
        gpumatch.least_sum_matching(a, b[:5], capacity=2)
