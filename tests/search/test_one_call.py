"""The one-call solver on middling inputs, where it has a budget."""

import numpy as np
import pytest
from judges import METRICS

import gpumatch
from bench.workloads import awkward, synthetic

TREES = {"method": "push-relabel"}


@pytest.mark.parametrize("name", awkward(100))
def test_it_agrees_with_the_trees_or_hands_over_to_them(name):
    a, b = awkward(1100)[name]
    for metric, size in zip(METRICS, (None, 700, None), strict=True):
        m = gpumatch.bottleneck_matching(a[:size], b, metric=metric)
        m.verify(a[:size], b)
        assert m.distance == gpumatch.bottleneck_distance(a[:size], b, metric=metric, **TREES)
        gpumatch.match_within(a[:size], b, m.distance / 2, metric=metric).verify(a[:size], b)


def test_even_points_stay_in_one_call_in_any_order_and_hard_ones_do_not():
    a, b = synthetic("uniform2", 2000)
    for rows in (a, a[np.argsort(a[:, 0])]):
        m = gpumatch.bottleneck_matching(rows, b)
        m.verify(rows, b)
        assert m.stats.method == "dense"
    far = gpumatch.bottleneck_matching(a, b + 0.3)
    assert far.stats.method == "push-relabel"
    matrix = gpumatch.pairwise_distances([a], [b, b + 0.3])
    assert matrix.tolist() == [[m.distance, far.distance]]


@pytest.mark.parametrize("seed", range(4))
def test_diagrams(seed):
    a, b = (
        np.random.default_rng(seed).random((2, 2200, 2)).cumsum(axis=2) + np.r_[0, 3 * (seed % 2)]
    )
    a[:9, 1] = b[:9, 1] = np.inf
    d = gpumatch.diagram_matching(a, b + 0.2 * (seed > 1))
    d.verify(a, b + 0.2 * (seed > 1))
    assert d.distance == gpumatch.diagram_distance(a, b + 0.2 * (seed > 1), **TREES)
