"""Costs, penalties and masses of very unlike sizes, such as huge numbers for "forbidden"."""

import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from judges import exact_least
from own_warnings import no_warnings, only_ours
from scipy.optimize import linear_sum_assignment as by_scipy
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import VerificationError, least_sum_assignment, matrix_transport

pytestmark = no_warnings
GATES = [1e9, 1e12, 1e18, 1e300, sys.float_info.max]


def refused(result, *given, match=None, **changes):
    with pytest.raises(VerificationError, match=match):
        replace(result, **changes).verify(*given)


def stored(costs):
    return csr_array((costs[costs < np.inf], np.nonzero(costs < np.inf)), costs.shape)


def tracked(size):
    """Distances with a few points out of everyone's reach, and the best pairs in the gate."""
    rng = np.random.default_rng(size)
    a, b = rng.random((size, 2)), rng.random((size + 2, 2))
    b[: 3 + size // 50] += 5
    costs = cdist(a, b)
    costs[costs > 3 / size**0.5] = np.inf
    best = costs[by_scipy(np.minimum(costs, 1e4))]
    return a, b, costs, best[best < np.inf]


def assert_best(paid, best):
    assert (len(paid := paid[paid < np.inf]), paid.sum()) == (len(best), pytest.approx(best.sum()))


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("size", [12, 500])
def test_the_pairs_within_a_gate_are_the_best(size, gate):
    *_, costs, best = tracked(size)
    gated = np.minimum(costs, gate)
    assert_best(costs[gpumatch.linear_sum_assignment(gated)], best)
    assert_best(costs.T[gpumatch.linear_sum_assignment(-gated.T, maximize=True)], best)
    rows, columns = gpumatch.linear_sum_assignment(np.stack([gated] * 2))
    assert_best(costs[rows[1], columns[1]], best)
    for found in least_sum_assignment(gated), gpumatch.bottleneck_assignment(gated):
        found.verify(gated)
        assert_best(costs[found.row_index, found.col_index], best)
    plan = matrix_transport(gated, normalize=False)
    plan.verify(gated)
    assert_best(costs[plan.plan.nonzero()], best)


@pytest.mark.parametrize("size", [12, 500])
def test_gates_of_unequal_heights_leave_the_other_pairs_the_best_among_themselves(size):
    *_, costs, _ = tracked(size)
    gated = np.where(
        costs < np.inf, costs, np.random.default_rng(0).uniform(1e15, 2e15, costs.shape)
    )
    (found := least_sum_assignment(gated)).verify(gated)
    for i, j in (found.row_index, found.col_index), gpumatch.linear_sum_assignment(gated):
        inner = gated[np.ix_(i[gated[i, j] < 9], j[gated[i, j] < 9])]
        assert inner.trace() == pytest.approx(inner[by_scipy(inner)].sum())


@pytest.mark.parametrize("size", [30, 700])
def test_a_far_point_leaves_the_other_pairs_the_best(size):
    a, b = np.random.default_rng(0).random((2, size, 2))
    a[0] = 1e9
    (found := gpumatch.least_sum_matching(a, b)).verify(a, b)
    inner = cdist(a[1:], b[found.b_index[1:]], "sqeuclidean")
    assert inner.trace() == pytest.approx(inner[by_scipy(inner)].sum())


@pytest.mark.parametrize("penalty", [*GATES[:-1], np.inf])
@pytest.mark.parametrize("size", [12, 500])
def test_a_huge_penalty_gives_the_most_pairs_and_then_the_least_sum(size, penalty):
    a, b, costs, best = tracked(size)
    for given in costs, stored(costs):
        (found := least_sum_assignment(given, penalty=penalty)).verify(given)
        assert_best(costs[found.row_index, found.col_index], best)
    if penalty == np.inf:
        assert found.total == pytest.approx(best.sum())
    else:
        found = gpumatch.least_sum_matching(a, b, power=1, radius=3 / size**0.5, penalty=penalty)
        found.verify(a, b)
        assert_best(costs[found.a_index, found.b_index], best)


def test_the_most_pairs_and_the_gates_cannot_be_forged(tmp_path):
    costs = np.array([[1, 2, np.inf], [1, np.inf, np.inf], [3, np.inf, np.inf]])
    least_sum_assignment(costs, penalty=np.inf).save(tmp_path / "most.npz")
    (most := gpumatch.load_result(tmp_path / "most.npz")).verify(costs)
    one = {"row_index": np.array([0]), "col_index": np.array([0])}
    one |= {"total": 1.0, "lower_bound": 1.0, "upper_bound": 1.0, "dual_a": np.ones(3)}
    one |= {"dual_b": np.zeros(3)}
    refused(most, costs, match="matching's size", **one)
    refused(most, costs, match="misses a pair", **one, cover_a=np.arange(0), cover_b=np.arange(1))
    gated = least_sum_assignment(costs := np.minimum(costs, 1e18))
    refused(
        gated, costs, match="eps", col_index=np.array([1, 2, 0])
    )  # Its total is the same double.
    refused(gated, costs, match="too far", gates=np.array([1e18, 4.0]))
    refused(gated, costs, match="too far", gates=np.array([1e17 * np.pi, gated.gates[1]]))
    refused(gated, costs, total=3.0, lower_bound=3.0, upper_bound=3.0)


@pytest.mark.parametrize("room", [1e12, 1e18, sys.float_info.max])
def test_unlimited_depots_give_each_customer_its_nearest(room):
    rng = np.random.default_rng(0)
    a, b, demand = rng.random((600, 2)), rng.random((50, 2)), rng.random(600)
    options = {"mass_a": demand, "mass_b": np.full(50, room), "normalize": False}
    for more in {}, {"penalty": (9, 0)}:
        (plan := gpumatch.least_sum_transport(a, b, power=1, **options, **more)).verify(a, b)
        (other := matrix_transport(costs := cdist(a, b), **options, **more)).verify(costs)
        assert [plan.total, other.total] == pytest.approx([costs.min(axis=1) @ demand] * 2, 1e-12)
    plan = matrix_transport(costs, **options)
    refused(plan, costs, plan=csr_array(costs.shape), total=0.0, lower_bound=0.0)


@pytest.mark.parametrize("mass", [1e-13, 1e-25])
def test_a_tiny_mass_that_is_dear_to_move_is_paid_for(mass):
    costs = np.array([[0, 1], [1e5 / mass, 1e5 / mass]])
    (plan := matrix_transport(costs, mass_a=[1, mass])).verify(costs)
    assert plan.total == pytest.approx(100_000.5)
    half = (1 - mass) / 2
    forged = {"plan": csr_array([[half, half], [0, 0]]), "total": half, "lower_bound": half}
    refused(plan, costs, **forged, gates=None)
    refused(plan, costs, **forged, gates=None, dual_a=np.zeros(2), dual_b=np.arange(2.0))


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16])
@pytest.mark.parametrize("gate", [np.inf, *GATES])
def test_classes_that_agree_but_for_rounding_exchange_nothing(gate, dtype):
    costs, masses = [[1, gate], [2, gate], [gate, 3]], (dtype([0.1, 0.2, 0.7]), dtype([0.3, 0.7]))
    for normalize in True, False:
        plan = matrix_transport(costs, mass_a=masses[0], mass_b=masses[1], normalize=normalize)
        plan.verify(costs, *masses)
        assert plan.total == pytest.approx(2.6, 1e-12 + 4 * float(np.finfo(dtype).eps))
        refused(plan, costs, *masses, plan=plan.plan * 0.9, total=plan.total * 0.9, shortfall=0.2)


def test_whole_counts_keep_nothing_back():
    counts = {"mass_a": [10**9 + 1, 10**9], "mass_b": [10**9, 10**9 + 1]}
    with pytest.raises(ValueError, match="cannot be moved"):
        matrix_transport([[0, np.inf], [np.inf, 0]], **counts)
    assert gpumatch.bottleneck_transport([0, 1], [0, 1], **counts).distance == 1


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize(
    "masses", [[2 * 10**9, 1], [1, 1e-30], np.linspace(0.5, 1.5, 2000).astype(np.float16)]
)
def test_no_point_vanishes_from_a_bottleneck(masses, axes):
    a, b = np.zeros((len(masses), axes)), np.zeros((1, axes))
    a[-1, 0] = 100
    (plan := gpumatch.bottleneck_transport(a, b, mass_a=masses)).verify(a, b)
    assert plan.distance == 100 == gpumatch.wasserstein_distance(a, b, mass_a=masses, order=np.inf)
    rest = csr_array(plan.plan.toarray() * (a[:, :1] == 0))
    refused(plan, a, b, match="add up", plan=rest, distance=0.0, lower_bound=0.0)


@pytest.mark.parametrize("bins", [2, 30, 400])
@pytest.mark.parametrize("change", [1e-2, 1e-4])
def test_close_histograms_are_proved(bins, change):
    for seed in range(6):
        rng, x = np.random.default_rng(seed), np.arange(bins)[:, None] * [1.0, 0.5][: 1 + seed % 2]
        masses = {
            "mass_a": (mass := rng.random(bins)),
            "mass_b": mass * rng.normal(1, change, bins),
        }
        for power in 1, 2:
            (plan := matrix_transport(costs := cdist(x, x) ** power, **masses)).verify(costs)
            (other := gpumatch.least_sum_transport(x, x, power=power, **masses)).verify(x, x)
            assert plan.total == pytest.approx(other.total, 1e-8)


def decades(rng, shape, kind):
    """Numbers that are ordinary, or have gates, or are spread over 30 decades."""
    ordinary = rng.integers(1, 100, shape) / 8
    if kind == 0:
        return ordinary
    if kind == 1:
        return np.where(rng.random(shape) < 0.5, ordinary, 10.0 ** rng.integers(9, 31))
    return 10 ** rng.uniform(-15, 15, shape)


def random_problem(seed, masses):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 7, 2)
    costs, options = decades(rng, (n, m), rng.integers(3)), {}
    costs[rng.random((n, m)) < rng.choice([0, 0.2])] = np.inf
    if masses:
        for name, size in ("mass_a", n), ("mass_b", m):
            used = (rng.random(size) < 0.8) | (np.arange(size) == 0)
            options[name] = decades(rng, size, rng.integers(3)) * used
        options["normalize"] = bool(rng.integers(2))
    elif rng.random() < 0.4:
        options["capacity"] = rng.integers(0, 4, m)
    if (kind := rng.integers(6)) < 3:
        options["penalty"] = decades(rng, n, kind), decades(rng, m, kind)
    elif kind == 3:
        options |= {"outliers": 0.25} if masses else {"penalty": np.inf}
    return costs, options


@pytest.mark.parametrize("seed", range(150))
def test_assignments_over_30_decades_agree_with_fractions(seed):
    costs, options = random_problem(seed, False)
    (n, m), penalty = costs.shape, options.get("penalty")
    room, paid = options.get("capacity", np.ones(m, int)), isinstance(penalty, tuple) and penalty
    moved, least = exact_least(costs, [1] * n, room.tolist(), None, paid)
    if not penalty and moved < (n if "capacity" in options else min(n, m)):
        with pytest.raises(ValueError, match="no full assignment"):
            least_sum_assignment(costs, **options)
        return
    given = stored(costs) if seed % 3 == 0 else costs
    (found := least_sum_assignment(given, **options)).verify(given)
    assert found.total == pytest.approx(float(least), 1e-12, 0)
    assert paid or len(found.row_index) == moved


@pytest.mark.parametrize("seed", [*range(150), 600, 848, 1116, 1347, 1622, 1819, 2183, 2311])
def test_transports_over_30_decades_agree_with_fractions(seed):
    costs, options = random_problem(seed, True)
    sides = [list(map(Fraction, options[name])) for name in ("mass_a", "mass_b")]
    sides = [[x / sum(side) for x in side] for side in sides] if options["normalize"] else sides
    due = min(map(sum, sides)) * (1 - Fraction(options.get("outliers", 0)))
    moved, least = exact_least(costs, *sides, due, options.get("penalty"))
    if "penalty" not in options and moved < due:
        if moved < due * (1 - 1e-12):
            with pytest.raises(ValueError, match="share of"):
                matrix_transport(costs, **options)
        return
    given = stored(costs) if seed % 3 == 0 else costs
    with only_ours(record=True) as said:
        (found := matrix_transport(given, **options)).verify(given)
    assert found.lower_bound <= least * (1 + 1e-9) or found.shortfall
    assert said or found.shortfall or found.total == pytest.approx(float(least), 1e-6, 0)


@pytest.mark.parametrize("seed", range(60))
def test_what_cannot_be_used_changes_neither_the_answer_nor_its_check(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.choice([5, 40]), rng.choice([6, 41])
    a, b, room = rng.random((n, 2)), rng.random((m, 2)), rng.integers(1, 3, m) * n
    room[closed := rng.choice(m, 2, replace=False)] = 0
    costs, moved, wild = cdist(a, b), b.copy(), rng.choice([-1e18, 1e18, 0, 1e300, -1e300])
    other = costs.copy()
    other[:, closed], moved[closed] = wild, wild
    penalty = {"penalty": (0.3, 0)} if seed % 2 else {}
    for solve, options, inputs in [
        (least_sum_assignment, {"capacity": room // 2}, [[costs], [other]]),
        (matrix_transport, {"mass_b": room}, [[costs], [other]]),
        (gpumatch.least_sum_matching, {"capacity": room // 2}, [[a, b], [a, moved]]),
        (gpumatch.least_sum_transport, {"mass_b": room}, [[a, b], [a, moved]]),
    ]:
        first, second = (solve(*given, **options, **penalty) for given in inputs)
        assert first.total == pytest.approx(second.total, 1e-9)
        for found in first, second:
            for given in inputs:
                found.verify(*given)
                refused(found, *given, dual_a=found.dual_a - 1e-3, lower_bound=0.0)
