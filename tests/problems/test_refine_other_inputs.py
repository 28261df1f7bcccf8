"""Shortening the other pairs of masses, diagrams and matrices, which is the default."""

import numpy as np
import pytest
from judges import METRICS, diagram_costs, random_diagram, random_sets
from own_warnings import no_warnings
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._problems.refined import bars

pytestmark = no_warnings
REFINEMENTS = (None, "local", "optimal")


def least_partial_plan(costs, masses, moved):
    """The least cost of moving so much along the finite entries, by a linear program."""
    i, j = np.nonzero(costs < np.inf)
    limits = np.r_[i == np.arange(len(costs))[:, None], j == np.arange(costs.shape[1])[:, None]]
    bounds = np.concatenate([x / x.sum() for x in masses])
    return linprog(costs[i, j], limits, bounds, np.ones((1, len(i))), [moved]).fun


def test_plans_against_a_linear_program():
    for seed in range(90):
        (a, b), rng, metric = random_sets(seed, 20), np.random.default_rng(seed), METRICS[seed % 3]
        masses = [rng.integers(1, 9, len(x)) * (1 + seed % 2 * rng.random(len(x))) for x in (a, b)]
        masses[0][1:2] = 0
        options = {"mass_a": masses[0], "mass_b": masses[1], "outliers": 0.2 * (seed % 5 == 0)}
        found = [
            gpumatch.bottleneck_transport(a, b, metric=metric, refine=x, **options)
            for x in REFINEMENTS
        ]
        for t in found:
            t.verify(a, b)
            assert t.distance == found[0].distance
            assert t.plan.nnz < len(a) + len(b)
        lengths = cdist(a, b, metric)
        costs = (lengths / (found[0].distance or 1)) ** 2
        plain, local, best = ((t.plan.toarray() * costs).sum() for t in found)
        costs[lengths > found[0].distance * (1 + 1e-12)] = np.inf
        least = least_partial_plan(costs, masses, found[2].plan.sum() - 1e-9)
        assert best == pytest.approx(least, abs=1e-6), seed
        assert local <= plain + 1e-8


@pytest.mark.parametrize("far", [1.2, 1e3])
def test_a_stray_leaves_the_other_masses_with_their_twins(far):
    rng = np.random.default_rng(0)
    a = rng.random((2000, 2))
    t = gpumatch.bottleneck_transport(a, np.r_[[[far, 0.5]], rng.normal(a[1:], 0.001)])
    assert t.plan.diagonal().sum() > 0.95


@pytest.mark.parametrize("exponent", [-900, 900])
def test_extreme_scales(exponent):
    a, b = np.random.default_rng(0).random((2, 40, 2))
    scaled = np.ldexp(a, exponent), np.ldexp(b, exponent)
    for refine in REFINEMENTS[1:]:
        plans = (gpumatch.bottleneck_transport(*x, refine=refine).plan for x in ((a, b), scaled))
        assert next(plans).toarray() == pytest.approx(next(plans).toarray())
        found = (gpumatch.diagram_matching(*x, refine=refine) for x in ((a, b), scaled))
        sums = [diagram_costs(a, b)[m.a_index, m.b_index].sum() for m in found]
        assert sums[0] == pytest.approx(sums[1])


def least_for_bars(costs, radius, power):
    """`costs` has a last row and a last column for the diagonal."""
    n, m = costs.shape[0] - 1, costs.shape[1] - 1
    square = costs[np.ix_(np.arange(n + m).clip(max=n), np.arange(n + m).clip(max=m))]
    square[n:, m:] = 0
    square = np.where(square <= radius, square**power, np.inf)
    return square[linear_sum_assignment(square)].sum()


@pytest.mark.parametrize("as_points", [False, True])
def test_diagrams_against_an_assignment(monkeypatch, as_points):
    if as_points:
        monkeypatch.setattr(bars, "match_bars", lambda *_: None)
        monkeypatch.setattr(bars, "is_small", lambda *_: False)
    for seed in range(150):
        # Tenths are rounded, so that many lengths differ only in their last bits.
        a, b = (random_diagram(seed, side) / 10 for side in (0, 1))
        costs, found = diagram_costs(a, b), []
        for refine in REFINEMENTS:
            found.append(m := gpumatch.diagram_matching(a, b, refine=refine))
            m.verify(a, b)
            assert m.distance == found[0].distance
        for m, power in list(zip(found[1:], (1, 2), strict=True))[as_points:]:
            if 0 < m.distance < np.inf:
                own = (costs[m.a_index, m.b_index] ** power).sum()
                assert own == pytest.approx(least_for_bars(costs, m.distance, power)), seed


@pytest.mark.parametrize("size", [300, 3000])
@pytest.mark.parametrize("death", [3, np.inf])
def test_bars_stay_with_their_twins_beside_a_new_one(size, death):
    rng = np.random.default_rng(0)
    a = np.cumsum(rng.random((size, 2)) + np.array([0, 0.2]), axis=1)
    m = gpumatch.diagram_matching(np.r_[a, [[0, death]]], rng.normal(a, 0.015 / size**0.5))
    assert (m.a_index == m.b_index).sum() >= 0.96 * size


def test_an_assignment_has_the_least_sum_for_its_worst_entry():
    cost = np.array([[100, 200, 200, 200], [200, 50, 50, 1], [200, 50, 1, 50], [200, 1, 50, 50]])
    assert gpumatch.bottleneck_assignment(cost).col_index.tolist() == [0, 3, 2, 1]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, np.negative])
@pytest.mark.parametrize("gate", [1e9, 1e18, np.finfo(float).max])
@pytest.mark.parametrize("lost", [1, 20])
def test_a_gate_does_not_spoil_the_other_entries(form, gate, lost):
    """With 20 columns out of reach, some rows must take a gated entry."""
    rng = np.random.default_rng(0)
    a, b = rng.random((450, 2)), rng.random((460, 2))
    b[:lost] += 5
    lengths = cdist(a, b)
    cost = np.where(lengths > 0.2, gate, lengths)
    r = gpumatch.bottleneck_assignment(form(cost), maximize=form is np.negative)
    judged = np.where(cost > abs(r.value), np.inf, np.minimum(cost, 1e3))
    least = judged[linear_sum_assignment(judged)].sum()
    assert judged[r.row_index, r.col_index].sum() == pytest.approx(least, abs=1e-8)
