from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from judges import METRICS, random_sets
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import VerificationError, Witness
from gpumatch._proof.nearness import count_within

A, B = np.random.default_rng(0).random((2, 500, 2))


@pytest.fixture(scope="module")
def m():
    return gpumatch.bottleneck_matching(A, B)


def rejected(result, message, **changes):
    with pytest.raises(VerificationError, match=message):
        replace(result, **changes).verify(A, B)


def test_tampered_pairing(m):
    rejected(m, "longest pair", b_index=m.b_index[::-1])
    rejected(m, "repeats", b_index=np.r_[m.b_index[1], m.b_index[1:]])
    rejected(m, "out of range", b_index=m.b_index - 500)
    rejected(m, "499 pairs", a_index=m.a_index[1:], b_index=m.b_index[1:])
    rejected(m, "integers", a_index=m.a_index + 0.0)


def test_tampered_distance(m):
    less, more = np.nextafter(m.distance, [0, 1])
    rejected(m, "longest pair", distance=less, lower_bound=less)
    rejected(m, "longest pair", distance=np.nan)
    rejected(m, "lower_bound", lower_bound=more)
    rejected(m, "more than", lower_bound=less)
    rejected(m, "longest pair", metric="cityblock")


def test_tampered_witness(m):
    side, index = m.witness.side, m.witness.index
    for fake in (index[:0], index[1:], np.arange(500)):
        rejected(m, "proves nothing", witness=Witness(side, fake))
    rejected(m, "repeats", witness=Witness(side, np.r_[index, index]))
    rejected(m, "side", witness=Witness("c", index))


def test_worse_matching_cannot_pass_for_the_best():
    rough = gpumatch.bottleneck_matching(A, B, eps=1, method="push-relabel")
    assert rough.distance > rough.lower_bound
    rejected(rough, "proves nothing", lower_bound=rough.distance, eps=0.0)


def test_witness_from_the_larger_side_proves_nothing():
    m = gpumatch.bottleneck_matching([0, 100], [1])
    with pytest.raises(VerificationError, match="need not be fully matched"):
        replace(m, witness=Witness("a", np.array([1]))).verify([0, 100], [1])


def test_tampered_match_within():
    within = gpumatch.match_within(A, B, 0.03)
    rejected(within, "longer than the radius", radius=0.02)
    rejected(within, "misses", radius=0.04)
    rejected(within, "misses", cover_a=within.cover_a[1:])
    rejected(within, "size", cover_a=np.arange(len(A)))


def test_results_are_frozen(m):
    with pytest.raises(FrozenInstanceError):
        m.distance = 0


def test_the_checkers_count_agrees_with_the_full_matrix():
    for seed in range(90):
        a, b = random_sets(seed, 400)
        metric = METRICS[seed % 3]
        nearest = cdist(a, b, metric).min(axis=0)
        radius = np.quantile(nearest, 0.5, method="lower")
        for r in (radius, np.nextafter(radius, 0)):
            assert count_within(metric, a, b, float(r)) == (nearest <= r).sum()
