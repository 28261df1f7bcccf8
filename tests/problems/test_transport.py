import dataclasses

import numpy as np
import pytest
from judges import METRICS, least_threshold, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import SYNTHETIC, awkward, synthetic
from gpumatch._cpu.push_relabel import flows
from gpumatch._search import coarse


@pytest.mark.parametrize("smallest", [2000, 10])
def test_agrees_with_brute_force_on_grains_of_mass(smallest, monkeypatch):
    monkeypatch.setattr(coarse, "_SMALLEST", smallest)
    monkeypatch.setattr(flows, "_MOST_ENTRIES", smallest // 1000)
    for seed in range(100):
        (a, b), metric, eps = random_sets(seed, 50), METRICS[seed % 3], 0.2 * (seed % 4 == 0)
        rng = np.random.default_rng(seed)
        i, j = (rng.multinomial(70, rng.dirichlet(np.ones(len(x)))) for x in (a, b))
        t = gpumatch.bottleneck_transport(a, b, mass_a=i / 10, mass_b=j * 3, metric=metric, eps=eps)
        t.verify(a, b, i, j)
        grains = cdist(np.repeat(a, i, axis=0), np.repeat(b, j, axis=0), metric)
        assert t.lower_bound <= least_threshold(grains) <= t.distance <= (1 + eps) * t.lower_bound
        assert t.plan.sum(axis=1) == pytest.approx(i / 70, abs=1e-12)
        assert t.plan.sum(axis=0) == pytest.approx(j / 70, abs=1e-12)
        assert t.plan.nnz < len(a) + len(b)


@pytest.mark.parametrize("name", [*SYNTHETIC, *awkward(100)])
def test_proofs_hold_on_larger_sets(name):
    a, b = synthetic(name, 4000) if name in SYNTHETIC else awkward(2500)[name]
    rng = np.random.default_rng(0)
    for size, masses in (
        (len(b) * 7 // 10 + 1, None),
        (len(b), rng.random(len(a)) ** 8),
        (9, None),
    ):
        t = gpumatch.bottleneck_transport(a, b[:size], mass_a=masses)
        t.verify(a, b[:size])
        assert t.plan.nnz < len(a) + size


def test_equal_sizes_give_the_bottleneck_distance():
    a, b = synthetic("uniform2", 40_000)
    one, three = (gpumatch.bottleneck_transport(a, b, workers=w) for w in (1, 3))
    assert one.distance == gpumatch.bottleneck_distance(a, b)
    assert (one.plan != three.plan).nnz == 0


@pytest.mark.parametrize(("stray", "distance"), [(0, 1), (5e-15, 1), (1e-12, 99)])
def test_rounding_does_not_decide_the_distance(stray, distance):
    masses = {"mass_a": [0.1, 0.2 + stray, 0.7 - stray], "mass_b": [0.3, 0.7]}
    t = gpumatch.bottleneck_transport([0, 1, 100], [0, 100], **masses)
    t.verify([0, 1, 100], [0, 100])
    assert t.distance == distance


def test_distance_matrix():
    sets = [random_sets(seed)[0][:, :1] for seed in range(5)]
    assert gpumatch.pairwise_distances(sets, kind="transport").tolist() == [
        [gpumatch.bottleneck_transport(a, b).distance for b in sets] for a in sets
    ]
    with pytest.raises(ValueError, match=r"items\[1\] has no points"):
        gpumatch.pairwise_distances([[1], []], kind="transport")


def test_verify_rejects_tampering():
    a, b = [0, 1, 9], [0, 10]
    t = gpumatch.bottleneck_transport(a, b)
    for message, changes in [
        ("does not add up", {"plan": t.plan * 0.999}),
        ("does not add up", {"mass_b": np.array([0.4, 0.6])}),
        ("no mass", {"plan": -t.plan}),
        ("longest pair", {"distance": 1.0, "lower_bound": 1.0}),
        ("proves nothing", {"witness": gpumatch.Witness("a", np.arange(3))}),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            dataclasses.replace(t, **changes).verify(a, b)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass_a": [1, -1]}, "negative"),
        ({"mass_a": [1, np.inf]}, "finite"),
        ({"mass_b": [np.nan]}, "finite"),
        ({"mass_a": [0, 0]}, "all zeros"),
        ({"mass_b": [1, 1]}, "each of the 1 points"),
        ({"backend": "cupy"}, "CPU alone"),
        ({"method": "lahn-raghvendra"}, "whole points"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gpumatch.bottleneck_transport([0, 1], [2], **options)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16])
def test_the_shortfall_follows_the_precision_of_the_masses(dtype):
    a, b, masses = [0, 1, 9], [0, 10], (dtype([0.1, 0.2, 0.7]), dtype([0.3, 0.7]))
    t = gpumatch.bottleneck_transport(a, b, mass_a=masses[0], mass_b=masses[1])
    assert (t.distance, t.shortfall) == (1, 2 * float(np.finfo(dtype).eps) * (dtype != np.float64))
    t.verify(a, b)
    t.verify(a, b, *masses)
    counted = gpumatch.bottleneck_transport(a, b, mass_a=dtype([1, 2, 7]), mass_b=dtype([0.1, 0.1]))
    assert counted.shortfall == 0
