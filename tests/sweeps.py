"""A judge of one sweep of exchanges, for either back end."""

import numpy as np
import pytest
from judges import METRICS
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gpumatch._core.arrays import moved, to_host
from gpumatch._core.geometry.metric import NORMS
from gpumatch._core.layout import Sweep


def check_a_sweep(backend, seed, lenient):
    rng, metric, stride = np.random.default_rng(seed), METRICS[seed % 3], 1 + seed % 2
    a, b = rng.random((2, 50, 1 + seed % 4))
    a, b = (np.round(4 * x) for x in (a, b)) if seed % 5 == 0 else (a, b + seed % 5 // 4)
    ends = rng.permutation(50).astype(np.int32)
    parted = np.flatnonzero(rng.random(50) < seed % 7 // 4 * 0.4)
    ends = np.r_[ends, ends[parted]]
    ends[parted] = -1
    # The last row and column stand for a missing end, and the two missing ends may not pair.
    lengths = np.pad(cdist(a, b, metric), (0, 1))
    own = np.minimum(np.arange(len(ends)), 50)
    radius = lengths[own, ends].max() * (0.6 if lenient else 1)
    costs = lengths**2 + 5 * np.maximum(lengths**2 - radius**2, 0)
    costs[(lengths > radius) & (not lenient)] = costs[-1, -1] = np.inf
    order, shift, offsets = rng.permutation(len(ends)), seed % 16, rng.integers(stride, size=16)
    sweep = Sweep(
        NORMS[metric], radius, lenient, 5.0, a, b, ends.copy(), order, shift, stride, offsets
    )
    sweep = moved(sweep, backend.xp.asarray)
    changed, found = backend.exchange(sweep), to_host(sweep.ends_b)
    assert changed >= (found != ends).sum()
    window, place = np.divmod(np.arange(len(order)) + shift, 16 * stride)
    groups = window * stride + (place - offsets[place // stride]) % stride
    for couples in (order[groups == group] for group in np.unique(groups)):
        assert sorted(found[couples]) == sorted(ends[couples])
        block = costs[np.ix_(own[couples], ends[couples])]
        least = block[linear_sum_assignment(block)].sum()
        assert costs[own[couples], found[couples]].sum() == pytest.approx(least, 1e-4)
