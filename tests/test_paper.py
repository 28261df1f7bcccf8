"""The paper's claims, checked after each step on the full graph of points."""

import networks
import numpy as np
import pytest
from judges import METRICS
from networks import cpu
from referee import refereed
from scipy.spatial.distance import cdist

from gpumatch._core.geometry.metric import EUCLIDEAN, NORMS
from gpumatch._engines.lahn_raghvendra import shifts
from gpumatch._engines.lahn_raghvendra.grid import bucket, fine_grid


@pytest.mark.parametrize(
    "build", [networks.graph, networks.compact, networks.trees, networks.leaves]
)
def test_invariants_hold_in_every_phase(build):
    phases = widest = 0
    for seed in range(9):
        backend = cpu()
        referee = refereed(backend, build(backend, seed), seed)
        phases, widest = phases + backend.run.counts["phases"], max(widest, referee.widest)
    assert phases > 10
    assert widest == (2 if build is networks.compact else 0)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_adjacent_cells_hold_every_short_pair_and_no_long_one(metric, dimension):
    sets = np.random.default_rng(dimension).random((2, 600, dimension)) * 2 - 1
    grid = fine_grid(NORMS[metric], dimension, 0.4, 0.6)
    a, b = (bucket(cpu(), grid, points) for points in sets)
    adjacent = (
        cdist(a.centres.points[a.of_point], b.centres.points[b.of_point], metric) <= grid.reach
    )
    lengths = cdist(sets[0][a.order], sets[1][b.order], metric)
    assert lengths[~adjacent].min() > 0.4
    assert lengths[adjacent].max() <= 0.6
    assert len(np.unique(a.centres.points, axis=0)) == len(a.start) - 1 == len(set(a.of_point))


@pytest.mark.parametrize("seed", range(5))
def test_best_shift_bounds_the_boundary_points(seed):
    rng = np.random.default_rng(seed)
    sets = rng.random((2, 1500, 2)) * 40
    sets[:, :700, 0] = np.round(sets[:, :700, 0] / 12) * 12  # walls, which a bad shift would hit
    grid = fine_grid(EUCLIDEAN, 2, 0.8, 1.2)
    a, b = (bucket(cpu(), grid, points) for points in sets)
    coarse = shifts.coarse_grid(grid, 2, 1500, 4)
    place = shifts.ticks(np, coarse, a.centres.points[:, 0])
    offset = (place[a.of_point] - np.arange(coarse.period)[:, None]) % coarse.period
    expected = ((offset < coarse.band) | (offset >= coarse.period - coarse.band)).sum(axis=1)
    assert np.array_equal(shifts.boundary_counts(np, coarse, place, np.diff(a.start)), expected)

    piece_a, piece_b = shifts.pieces(
        cpu(), coarse, [a.centres, b.centres], [np.diff(a.start), np.diff(b.start)]
    )
    heavy = (cdist(a.centres.points, b.centres.points) <= grid.reach) & (
        piece_a[:, None] != piece_b
    )
    boundary = heavy.any(axis=1)[a.of_point].sum() + heavy.any(axis=0)[b.of_point].sum()
    assert 0 < boundary <= 2 * 3000 * (2 * coarse.band / coarse.period)  # the mean shift, on 2 axes
