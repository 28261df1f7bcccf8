"""Wrong results of every kind, dressed with shifted, huge and tiny values. None may verify."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import gpumatch
from gpumatch import VerificationError, Witness

FRAMES = [(1.0, 0.0), (1.0, 1e6), (1e140, 0.0), (1e-140, 0.0), (1e90, -1e95)]  # scale, offset
WILD = [np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, 0.0, -1.0]


def points(seed, size=60):
    scale, offset = FRAMES[seed % len(FRAMES)]
    return np.random.default_rng(seed).random((2, size, 2)) * scale + offset


def refused(result, *given, **changes):
    with pytest.raises(VerificationError):
        replace(result, **changes).verify(*given)


def with_two_swapped(s, a, b, rank=0):
    """Its pairs, with the swap of the first that costs least, and their true total."""
    i, j = s.a_index, s.b_index.copy()
    cost = ((a[i] - b[j]) ** 2).sum(1)
    rise = ((a[i[0]] - b[j]) ** 2).sum(1) + ((a[i] - b[j[0]]) ** 2).sum(1) - cost - cost[0]
    k = 1 + np.argsort(rise[1:])[rank]
    j[[0, k]] = j[[k, 0]]
    return {"b_index": j, "total": ((a[i] - b[j]) ** 2).sum()}


@pytest.mark.parametrize("seed", range(10))
def test_least_sums(seed):
    a, b = points(seed, 500 if seed % 2 else 60)
    s = gpumatch.least_sum_matching(a, b)
    s.verify(a, b)
    worse = with_two_swapped(s, a, b)
    for shift in s.total * np.array([0, 1, 500, 1e9, 1e16, -1e16, 1e25]):
        duals = {"dual_a": s.dual_a + shift, "dual_b": s.dual_b - shift}
        for lower in (s.lower_bound, worse["total"]):
            refused(s, a, b, **worse, **duals, lower_bound=lower)
    for wild in WILD:
        flat = {"dual_a": np.full(len(a), wild), "dual_b": np.full(len(b), -wild)}
        refused(s, a, b, **worse, **flat, lower_bound=worse["total"])
        refused(s, a, b, **worse | {"total": wild}, lower_bound=wild)


def test_duals_whose_float_sums_cancel_wrongly():
    a, b = np.random.default_rng(0).random((2, 1000, 2)) * 3
    s, same = gpumatch.least_sum_matching(a, b), np.arange(1000)
    total, dual = ((a - b) ** 2).sum(), np.full(1000, 1.9815838360430236e16)
    for k in range(0, 1000, 97):
        raised = dual + 4 * (same == k)
        forged = {"b_index": same, "total": total, "lower_bound": total}
        refused(s, a, b, **forged, dual_a=raised, dual_b=-dual)


def test_shifted_duals_buy_no_allowance_on_many_points():
    a, b = np.random.default_rng(0).random((2, 20_000, 2))
    s = gpumatch.least_sum_matching(a, b)
    worse, shift = with_two_swapped(s, a, b), 500 * s.total
    assert 1e-7 < worse["total"] / s.total - 1 < 1e-4
    refused(s, a, b, **worse, dual_a=s.dual_a + shift, dual_b=s.dual_b - shift)


@pytest.mark.parametrize("far", [1e90, 1e200, -1.797e308])
def test_a_far_point_hides_no_cost(far):
    a, b = np.random.default_rng(0).random((2, 50, 2))
    b = np.r_[b, [[far, 0]]]
    s, same = gpumatch.least_sum_matching(a, b), np.arange(50)
    for total in (0.0, ((a - b[:50]) ** 2).sum()):
        duals = {"dual_a": np.full(50, total / 50), "dual_b": np.zeros(51)}
        refused(s, a, b, b_index=same, total=total, lower_bound=total, **duals)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("options", [{}, {"outliers": 3}, {"capacity": 2}])
def test_bottleneck_matchings(seed, options):
    a, b = points(seed)
    m = gpumatch.bottleneck_matching(a, b, **options)
    j = np.roll(m.b_index, 1)
    longest = float(np.sqrt(((a[m.a_index] - b[j]) ** 2).sum(1)).max())
    for witness in (m.witness, Witness("a", np.arange(60)), Witness("a", np.arange(0))):
        refused(m, a, b, b_index=j, distance=longest, lower_bound=longest, witness=witness)
    for wild in [*WILD, np.nextafter(m.distance, 0), np.nextafter(m.distance, np.inf)]:
        refused(m, a, b, distance=wild, lower_bound=wild)
        refused(m, a, b, lower_bound=wild)


@pytest.mark.parametrize("seed", range(5))
def test_pairs_within_a_radius(seed):
    a, b = points(seed)
    r = gpumatch.match_within(a, b, gpumatch.bottleneck_distance(a, b) / 2)
    covers = {"cover_a": r.cover_a[1:]} if len(r.cover_a) else {"cover_b": r.cover_b[1:]}
    refused(r, a, b, a_index=r.a_index[1:], b_index=r.b_index[1:], **covers)
    for wild in WILD:
        refused(r, a, b, radius=wild)


@pytest.mark.parametrize("seed", range(5))
def test_transports(seed):
    a, b = points(seed)
    masses = np.random.default_rng(seed).random((2, 60))
    t = gpumatch.bottleneck_transport(a, b, mass_a=masses[0], mass_b=masses[1])
    spread = csr_array(np.outer(t.mass_a, t.mass_b))
    longest = float(np.sqrt(((a[:, None] - b) ** 2).sum(2)).max())
    refused(t, a, b, plan=spread, distance=longest, lower_bound=longest)
    for wild in WILD:
        refused(t, a, b, distance=wild, lower_bound=wild)
        refused(t, a, b, plan=t.plan * wild)
        refused(t, a, b, shortfall=wild if abs(wild) > 1e-9 else 1e-6)
    rough = gpumatch.bottleneck_transport(a, b, mass_a=np.float16(masses[0]), mass_b=masses[1])
    refused(rough, a, b, np.float16(masses[0]).astype(float), masses[1])
    refused(t, a, b, plan=0 * t.plan, distance=0.0, lower_bound=0.0, shortfall=1.0)


@pytest.mark.parametrize("seed", range(5))
def test_diagrams(seed):
    a, b = np.sort(points(seed), axis=2)
    d = gpumatch.diagram_matching(a, b)
    rows, none = np.arange(60), np.full(60, -1)
    spans = np.r_[np.diff(a)[:, 0], np.diff(b)[:, 0]] / 2
    i, j, k = np.r_[rows, none], np.r_[none, rows], spans.argmax()
    bounds = {"distance": spans[k], "lower_bound": spans[k], "longest_pair": (i[k], j[k])}
    refused(d, a, b, a_index=i, b_index=j, **bounds)
    for wild in WILD:
        refused(d, a, b, distance=wild, lower_bound=wild)


@pytest.mark.parametrize("seed", range(5))
def test_assignments_and_graphs(seed):
    cost = points(seed, 450).reshape(-1)[:900].reshape(30, 30)
    r = gpumatch.bottleneck_assignment(cost)
    j = np.roll(r.col_index, 1)
    refused(r, cost, col_index=j, value=cost[r.row_index, j].max())
    for wild in WILD:
        refused(r, cost, value=wild)
    graph = cost < np.quantile(cost, 0.05)
    g = gpumatch.maximum_matching(graph)
    fewer = {"row_index": g.row_index[1:], "col_index": g.col_index[1:]}
    refused(g, graph, **fewer, cover_rows=g.cover_rows[1:])
    refused(g, graph, **fewer, cover_cols=g.cover_cols[1:])
