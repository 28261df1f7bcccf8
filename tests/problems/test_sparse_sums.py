"""Least sums of sparse matrices that are too large to be made dense."""

import numpy as np
import pytest
from judges import least_with_penalties
from scipy.optimize import linear_sum_assignment as by_scipy

import gpumatch
from bench import workloads

SIZE = 900


def dense(costs):
    matrix = np.full(costs.shape, 1e5)
    matrix[costs.nonzero()] = costs.data
    return matrix


@pytest.fixture(params=["hungarian", "auction"])
def method(request, monkeypatch):
    if request.param == "auction":
        monkeypatch.setattr("gpumatch._sums.sparse.assign_if_easy", lambda *_: None)
    return request.param


@pytest.mark.parametrize("rows", [SIZE, SIZE - 50])
@pytest.mark.parametrize("name", workloads.SPARSE)
def test_every_option_agrees_with_a_dense_judge(name, rows, method):
    costs = workloads.sparse_costs(name, SIZE)[:rows]
    matrix, rng, usual = dense(costs), np.random.default_rng(0), np.median(costs.data)
    penalties = usual * rng.random(rows), usual * rng.random(SIZE)
    cases = [({}, matrix[by_scipy(matrix)].sum())]
    cases += [({"penalty": penalties}, least_with_penalties(matrix, *penalties))]
    for outliers in 1, 100:
        wider = np.c_[matrix, np.zeros((rows, outliers))]
        cases += [({"outliers": outliers}, wider[by_scipy(wider)].sum())]
    for options, total in cases:
        for given in costs, costs.T:
            if "penalty" in options and given is not costs:
                options = {"penalty": penalties[::-1]}
            (found := gpumatch.least_sum_assignment(given, **options)).verify(given)
            assert found.total == pytest.approx(total, 1e-11)
    (plan := gpumatch.matrix_transport(costs, normalize=rows == SIZE)).verify(costs)
    assert plan.total * (SIZE if rows == SIZE else 1) == pytest.approx(cases[0][1], 1e-11)


def test_easy_matrices_need_no_auction_and_a_chain_only_one_long_path():
    for name in "tracking", "blocks", "chain":
        found = gpumatch.least_sum_assignment(workloads.sparse_costs(name, 20_000))
        assert (found.stats.method, found.stats.phases) == ("dense", 0)


def test_a_matrix_with_no_assignment_is_refused_and_not_changed(method):
    costs = workloads.sparse_costs("chain", SIZE).tolil()
    costs[SIZE - 2, SIZE - 2] = 0
    before = (costs := costs.tocsr()).copy()
    with pytest.raises(ValueError, match=f"rows {SIZE - 2}, {SIZE - 1} can have only column"):
        gpumatch.least_sum_assignment(costs)
    gpumatch.least_sum_assignment(costs, outliers=1).verify(costs)
    assert (costs != before).nnz == 0
