"""Least sums of a matrix's entries, and the further options of the bottleneck assignment."""

import dataclasses
import importlib
import math
import tracemalloc

import numpy as np
import pytest
from judges import by_linprog, least_threshold, least_with_penalties, matching_size
from own_warnings import no_warnings
from scipy import optimize, sparse

import gpumatch
from gpumatch import (
    VerificationError,
    bottleneck_assignment,
    least_sum_assignment,
    linear_sum_assignment,
    matrix_transport,
)
from gpumatch._sums import dense
from gpumatch._sums.simplex import levels

pytestmark = no_warnings
KINDS = 11


@pytest.fixture(params=["small", "large"])
def any_route(request, monkeypatch):
    """The same matrices go to the solvers of small problems, and to those of large ones."""
    if request.param == "large":
        monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
        monkeypatch.setattr(dense, "_assign_rows", lambda *_: False)
        monkeypatch.setattr(levels, "ALL_ARCS_UP_TO", 60)


def random_costs(seed, largest=70):
    """Some pairs may be forbidden, but a full assignment is always left."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, largest)
    shape = n, n if seed % 3 else rng.integers(1, largest)
    x = rng.random(shape)
    costs = [
        x,
        x - 0.5,
        np.floor(5 * x),
        np.floor(1e12 * x) - 3e11,
        x + 1e6,
        x * 1e-200,
        x * 1e200,
        np.outer(np.arange(1.0, shape[0] + 1), np.arange(1.0, shape[1] + 1)),
        abs(x[:, :1] - rng.random(shape[1])),
        np.where(rng.random(shape) < 0.5, 1e9, x),
        x * 10.0 ** rng.integers(-6, 6, shape),
    ][seed % KINDS]
    if seed % 4 == 0:
        costs[(rng.random(shape) < 0.7) & ~np.eye(*shape, dtype=bool)] = np.inf
    return costs


def as_sparse(costs):
    i, j = np.nonzero(np.isfinite(costs))
    return sparse.coo_array((costs[i, j], (i, j)), shape=costs.shape)


def by_scipy(costs):
    return math.fsum(costs[optimize.linear_sum_assignment(costs)])


@pytest.mark.parametrize("seed", range(4 * KINDS))
def test_the_sum_is_scipys_in_every_form(seed, any_route):
    costs = random_costs(seed)
    kept, expected = costs.copy(), pytest.approx(by_scipy(costs), rel=1e-12, abs=0)
    for sign in (1, -1):
        for given in (sign * costs, as_sparse(sign * costs), np.asfortranarray(sign * costs)):
            found = least_sum_assignment(given, maximize=sign < 0)
            assert sign * found.total == expected
            assert found.lower_bound <= found.total <= found.upper_bound
            found.verify(given)
            assert math.fsum(costs[linear_sum_assignment(given, sign < 0)]) == expected
    assert math.fsum(costs[found.row_index, found.col_index]) == expected
    np.testing.assert_array_equal(costs, kept)


@pytest.mark.parametrize("seed", range(2, 8 * KINDS, KINDS))
@pytest.mark.parametrize("large", [False, True])
def test_whole_costs_are_proved_to_the_last_unit(seed, large, any_route):
    costs = random_costs(seed + large)
    found = least_sum_assignment(costs)
    assert found.total == by_scipy(costs)
    assert found.total - found.lower_bound < 1


@pytest.mark.parametrize("seed", range(3 * KINDS))
def test_capacities_and_penalties(seed, any_route):
    costs, rng = random_costs(seed, 40), np.random.default_rng(seed)
    (n, m), usual = costs.shape, abs(np.median(costs[np.isfinite(costs)]))
    capacity, penalty = rng.integers(4, size=m), (usual * rng.random(n), usual * rng.random(m) / 4)
    slots, given = costs.repeat(capacity, axis=1), as_sparse(costs) if seed % 2 else costs
    cases = [
        ({"penalty": penalty}, least_with_penalties(costs, *penalty)),
        (
            {"penalty": penalty, "capacity": capacity},
            least_with_penalties(slots, penalty[0], penalty[1].repeat(capacity)),
        ),
    ]
    if slots.size and matching_size(np.isfinite(slots)) == n:
        cases.append(({"capacity": capacity}, by_scipy(slots)))
    else:
        with pytest.raises(ValueError, match="no full assignment"):
            least_sum_assignment(given, capacity=capacity)
    for options, expected in cases:
        found = least_sum_assignment(given, **options)
        assert found.total == pytest.approx(expected, rel=1e-11, abs=0)
        found.verify(given)


@pytest.mark.parametrize("seed", range(3 * KINDS))
def test_transport_is_the_assignment_of_its_grains(seed, any_route):
    costs, rng = random_costs(seed, 30), np.random.default_rng(seed)
    counts = [rng.multinomial(60, np.full(size, 1 / size)) for size in costs.shape]
    if seed % 8 == 0 and len(set(costs.shape)) == 1:
        counts[1] = counts[0]
    grains = costs.repeat(counts[0], axis=0).repeat(counts[1], axis=1)
    given = as_sparse(costs) if seed % 2 or seed % 16 == 0 else costs
    if matching_size(np.isfinite(grains)) < 60:
        with pytest.raises(ValueError, match=r"cannot be moved: rows? \d"):
            matrix_transport(given, mass_a=counts[0], mass_b=counts[1])
        return
    found = matrix_transport(given, mass_a=counts[0], mass_b=counts[1])
    assert found.total == pytest.approx(by_scipy(grains) / 60, rel=1e-11, abs=0)
    found.verify(given, *counts)


def test_transport_of_any_masses():
    rng = np.random.default_rng(0)
    costs, masses = rng.normal(size=(60, 45)), [x / x.sum() for x in map(rng.random, (60, 45))]
    found = matrix_transport(costs, mass_a=masses[0], mass_b=masses[1])
    assert found.total == pytest.approx(by_linprog(costs + 9, *masses) - 9)


@pytest.mark.parametrize("seed", range(3 * KINDS))
def test_the_least_worst_entry_and_then_the_least_sum(seed, any_route):
    costs, rng = random_costs(seed, 40), np.random.default_rng(seed)
    capacity = None if seed % 5 < 2 else rng.integers(1, 3, costs.shape[1]) * len(costs)
    capacity = capacity if capacity is None else -(-capacity // costs.shape[1])
    slots = costs if capacity is None else costs.repeat(capacity, axis=1)
    slots, outliers = slots.T if len(slots) > slots.shape[1] else slots, seed % 3 * (len(costs) > 4)
    if matching_size(np.isfinite(slots)) < len(slots) or len(slots) <= outliers:
        capacity, slots, outliers = None, costs.T if len(costs) > costs.shape[1] else costs, 0
    sign = 1 - 2 * (seed % 7 < 2)
    given = as_sparse(sign * costs) if seed % 2 else sign * costs
    options = {"capacity": capacity, "outliers": outliers, "maximize": sign < 0}
    found = bottleneck_assignment(given, refine="optimal", **options)
    found.verify(given)
    assert sign * found.value == least_threshold(slots, outliers)
    within = np.where(slots <= sign * found.value, slots, np.inf)
    spare = np.zeros((len(slots), len(slots) - matching_size(np.isfinite(within))))
    spare[:] = within[np.isfinite(within)].min()
    expected = by_scipy(np.c_[within, spare]) - spare[0].sum()
    assert costs[found.row_index, found.col_index].sum() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("solve", [least_sum_assignment, matrix_transport, linear_sum_assignment])
@pytest.mark.parametrize("size", [4, 500])
def test_errors_name_the_rows(solve, size):
    costs = np.ones((size, size))
    costs[[1, 3], 1:] = np.inf
    with pytest.raises(ValueError, match="rows 1, 3 can have only column 0"):
        solve(costs)
    costs[2, 3] = np.nan
    with pytest.raises(ValueError, match=r"row 2|\[2, 3\]"):
        solve(costs)


def test_a_sparse_matrix_is_never_made_dense():
    n, rng = 30_000, np.random.default_rng(0)
    ends = np.arange(6 * n) % n, np.r_[np.arange(n), rng.integers(n, size=5 * n)]
    costs = sparse.csr_array((rng.random(6 * n), ends))
    for solve in (least_sum_assignment, matrix_transport):
        solve(costs[:600, :600])  # Compiling takes memory too.
        tracemalloc.start()
        (found := solve(costs)).verify(costs)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < n * n / 8
    assert found.total * n == pytest.approx(least_sum_assignment(costs).total)


@pytest.mark.parametrize("shape", [(50, 7, 7), (9, 20, 33), (9, 33, 20), (3, 400, 400), (0, 3, 3)])
def test_a_stack_is_solved_matrix_by_matrix(shape):
    stack = np.random.default_rng(0).normal(size=shape)
    for maximize in (False, True):
        rows, columns = linear_sum_assignment(stack, maximize, workers=2)
        assert rows.shape == columns.shape == (shape[0], min(shape[1:]))
        for costs, *pairs in zip(stack, rows, columns, strict=True):
            np.testing.assert_array_equal(pairs, optimize.linear_sum_assignment(costs, maximize))


def test_an_error_in_a_stack_names_its_matrix():
    stack = np.ones((5, 3, 3))
    stack[3, 1] = np.inf
    with pytest.raises(ValueError, match=r"infeasible.*row 1.*matrix 3"):
        linear_sum_assignment(stack)


def test_scipys_own_tests_pass_on_ours(monkeypatch):
    module = importlib.import_module("scipy.optimize.tests.test_linear_assignment")
    monkeypatch.setattr(module, "linear_sum_assignment", linear_sum_assignment)
    tests = [test for name, test in vars(module).items() if name.startswith("test_")]
    assert len(tests) >= 10
    for test in tests:
        marks = [x for x in getattr(test, "pytestmark", ()) if x.name == "parametrize"]
        for arguments in marks[0].args[1] if marks else [()]:
            test(*arguments)


COSTS = np.random.default_rng(1).random((6, 8))


def raised(duals):
    return duals + 0.01 * (np.arange(len(duals)) == 2)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("options", [{}, {"maximize": True}, {"capacity": 2}, {"penalty": 0.1}])
def test_forged_sums_are_refused(form, options):
    found, sign = least_sum_assignment(COSTS, **options), -1 if "maximize" in options else 1
    worse = np.roll(found.col_index, 1)
    change = (COSTS[found.row_index, worse] - COSTS[found.row_index, found.col_index]).sum()
    total, own = found.total + change, "upper_bound" if sign > 0 else "lower_bound"
    forgeries = [
        {"col_index": worse},
        {"col_index": worse, "total": total, own: total},
        {"col_index": worse, "total": total, "lower_bound": total, "upper_bound": total},
        {"col_index": np.zeros_like(worse)},
        {"row_index": found.row_index[1:], "col_index": found.col_index[1:]},
        {"dual_a": sign * raised(sign * found.dual_a)},
        {"dual_b": found.dual_b - sign * 0.01},
        {"maximize": not found.maximize},
    ]
    for fields in forgeries:
        with pytest.raises(VerificationError):
            dataclasses.replace(found, **fields).verify(form(COSTS))
    missing = np.where(np.arange(8) == found.col_index[0], sign * np.inf, COSTS)
    with pytest.raises(VerificationError, match="forbidden"):
        found.verify(missing if form is np.array else as_sparse(missing))


def test_forged_plans_are_refused():
    found, even = matrix_transport(COSTS), sparse.csr_array(np.full((6, 8), 1 / 48))
    forgeries = [
        {"plan": even},
        {"plan": even, "total": COSTS.mean()},
        {"plan": even, "total": COSTS.mean(), "lower_bound": COSTS.mean()},
        {"plan": found.plan * 0.9, "total": found.total * 0.9},
        {"dual_a": raised(found.dual_a)},
        {"mass_a": raised(found.mass_a) / 1.01},
    ]
    for fields in forgeries:
        with pytest.raises(VerificationError):
            dataclasses.replace(found, **fields).verify(COSTS)


def test_forged_capacities_and_outliers_are_refused():
    found = bottleneck_assignment(COSTS.T, capacity=2, outliers=2)
    empty = gpumatch.Witness("a", np.arange(0))
    for fields in ({"capacity": 0}, {"outliers": 0}, {"outliers": 4}, {"witness": empty}):
        with pytest.raises(VerificationError):
            dataclasses.replace(found, **fields).verify(COSTS.T)


def test_a_list_of_unlike_matrices_gives_two_lists():
    rng = np.random.default_rng(0)
    shapes = [(3, 5), (40, 17), (0, 4), (1, 1), (900, 900)]
    matrices = [rng.random(shape) for shape in shapes]
    given = [matrices[0].tolist(), sparse.csr_array(matrices[1]), *matrices[2:]]
    rows, columns = linear_sum_assignment(given, maximize=True)
    assert type(rows) is type(columns) is list
    for costs, *pairs in zip(matrices, rows, columns, strict=True):
        np.testing.assert_array_equal(pairs, optimize.linear_sum_assignment(costs, maximize=True))
    with pytest.raises(ValueError, match=r"^matrix contains invalid .*matrix 1 of the list"):
        linear_sum_assignment([matrices[0], [[np.nan]]])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_large_matrix_is_read_where_it_lies(dtype, order):
    costs = np.random.default_rng(0).integers(0, 20, (1500, 1500)).astype(dtype, order) / 8
    expected = costs[optimize.linear_sum_assignment(costs)].sum()
    for solve in linear_sum_assignment, least_sum_assignment:
        solve(costs)
        tracemalloc.start()
        solve(costs)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < costs.nbytes / 4
    assert costs[linear_sum_assignment(costs)].sum() == expected
    costs = np.random.default_rng(0).random((900, 900)).astype(dtype, order)
    (found := least_sum_assignment(costs)).verify(costs)
    np.testing.assert_array_equal(found.col_index, optimize.linear_sum_assignment(costs)[1])
