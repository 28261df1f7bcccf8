"""Optimal transport, judged by SciPy's linear programs."""

from dataclasses import replace

import numpy as np
import pytest
from judges import METRICS, arcs, by_linprog, least_sum, random_sets
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch import VerificationError
from gpumatch._sums import dense
from gpumatch._sums.simplex import levels, patches


@pytest.fixture(params=["at once", "by searches"])
def either_way(request, monkeypatch, one_call_up_to):
    """The second has coarse levels, patches and dropped arcs at a few points."""
    if request.param == "by searches":
        one_call_up_to(0)
        for module, name, value in [
            (levels, "ALL_ARCS_UP_TO", 20),
            (levels, "_MOST_ARCS", 2),
            (patches, "_FIRST", 4),
            (patches, "_GROWTH", 3),
        ]:
            monkeypatch.setattr(module, name, value)


def solved(a, b, **options):
    t = gpumatch.least_sum_transport(a, b, **options)
    t.verify(a, b)
    assert t.plan.nnz < len(a) + len(b)
    return t


def test_agrees_with_a_linear_program(either_way):
    for seed in range(90):
        (a, b), rng, power = random_sets(seed, 45), np.random.default_rng(seed), 1 + seed % 2
        i, j = (rng.multinomial(200, rng.dirichlet(np.ones(len(x)))) for x in (a, b))
        options = {"mass_a": i, "mass_b": j} if seed % 4 else {}
        t = solved(a, b, power=power, metric=METRICS[seed % 3], **options)
        costs = cdist(a, b, METRICS[seed % 3]) ** power
        assert (t.dual_a[:, None] + t.dual_b <= costs * (1 + 1e-14)).all(), seed
        assert t.total == pytest.approx((t.plan.toarray() * costs).sum(), 1e-12)
        if np.ptp(np.log10(costs[costs > 0] if costs.any() else 1)) < 8:  # within its precision
            assert t.total == pytest.approx(by_linprog(costs, t.mass_a, t.mass_b), 1e-6), seed
        if options:
            grains = costs.repeat(i, axis=0).repeat(j, axis=1)
            assert t.total == pytest.approx(grains[linear_sum_assignment(grains)].mean(), 1e-8), (
                seed
            )


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("name", workloads.awkward(16))
def test_degenerate_inputs_with_equal_masses(name, power):
    a, b = workloads.awkward(400)[name]
    t, whole = solved(a, b, power=power), len(a) == len(b)
    if whole:
        assert t.total == pytest.approx(least_sum(cdist(a, b), power)[1] / len(a), 1e-8)


@pytest.mark.filterwarnings("ignore:this sum is proved only")  # Its totals are down to 1e-15.
@pytest.mark.parametrize("power", [1, 2])
def test_masses_that_span_decades_or_nearly_agree(power, either_way):
    rng, grid = np.random.default_rng(power), workloads.grid(18)
    wide, mass = 10.0 ** rng.uniform(-12, 0, (2, len(grid))), rng.random(len(grid))
    wide[:, ::7] = 0
    for offset in (0, 1e9):
        for masses in (wide, (mass, mass), (mass, mass.astype("f4")), (mass, mass + 1e-13)):
            t = solved(
                grid + offset, grid + offset, mass_a=masses[0], mass_b=masses[1], power=power
            )
            assert t.total - t.lower_bound <= 1e-9 * t.total + 1e-12


@pytest.mark.parametrize("scale", [2.0**-480, 2.0**480])
def test_any_scale_and_a_far_point_with_no_mass(scale):
    (a, b), mass = workloads.synthetic("uniform2", 300), np.r_[np.ones(300), 0]
    t = solved(a * scale, np.r_[b * scale, [[1e300, 0]]], mass_b=mass)
    assert t.total == pytest.approx(solved(a, b).total * scale**2, 1e-8)
    with pytest.raises(ValueError, match="overflows"):
        gpumatch.least_sum_transport(a * 1e200, b)


def test_the_plan_does_not_depend_on_workers():
    a, b, mass_a, mass_b = workloads.weighted("uniform2", 6000)
    one, three = (solved(a, b, mass_a=mass_a, mass_b=mass_b, workers=w) for w in (1, 3))
    assert not (one.plan != three.plan).nnz
    assert one.total <= (1 + 1e-9) * one.lower_bound


def test_times_are_in_seconds():
    a, b = np.array([0, 400], "M8[ms]"), np.array([100], "M8[ms]")
    assert solved(a, b).total == pytest.approx(0.05)


def test_forgeries():
    a, b, mass_a, mass_b = workloads.weighted("uniform2", 60)
    a[0], mass_a[0] = 1e6, 1e-10
    t = solved(a, b, mass_a=mass_a, mass_b=mass_b)
    costs, spread = cdist(a, b) ** 2, sparse.csr_array(np.outer(t.mass_a, t.mass_b))
    worse = replace(t, plan=spread, total=(spread.toarray() * costs).sum())
    claimed, dropped = (
        replace(worse, lower_bound=worse.total),
        t.plan.toarray() * (np.arange(60) > 0)[:, None],
    )
    less = (dropped * costs).sum()
    shifted = ({"dual_a": t.dual_a + x, "dual_b": t.dual_b - x} for x in (1e9, 1e16, -1e25))
    for forged, message in [
        (worse, "more than"),
        (claimed, "duals give"),
        (replace(claimed, dual_a=t.dual_a + worse.total - t.total), "costs less"),
        *((replace(claimed, **duals), "duals give|costs less") for duals in shifted),
        (replace(t, plan=sparse.csr_array(dropped), total=less, lower_bound=less), "masses of a"),
        (replace(t, total=t.total * 0.999), "the sum is"),
        (replace(t, power=1), "costs less|the sum is"),
        (replace(t, mass_b=np.roll(t.mass_b, 1)), "masses of b"),
    ]:
        with pytest.raises(VerificationError, match=message):
            forged.verify(a, b)
    with pytest.raises(VerificationError, match="masses of a"):
        t.verify(a, b, mass_a[::-1], mass_b)


def test_capacities_on_a_line_whose_potentials_gather_rounding():
    ticks = np.arange(1000.0)
    s = gpumatch.least_sum_matching(ticks, ticks[50:] + 0.01, capacity=2)
    s.verify(ticks, ticks[50:] + 0.01)
    assert s.total == pytest.approx(83400.1)


def test_capacities_with_and_without_penalties(either_way):
    for seed in range(80):
        (a, b), rng, power = random_sets(seed, 40), np.random.default_rng(seed), 1 + seed % 2
        capacity, lengths = rng.integers(0, 4, len(b)), cdist(a, b)
        radius = np.quantile(lengths, (0.1, 0.5, 1.0)[seed % 3], method="lower")
        options, places = (
            {"capacity": capacity, "radius": radius, "power": power},
            lengths.repeat(capacity, 1),
        )
        s = gpumatch.least_sum_matching(a, b, **options)
        s.verify(a, b)
        assert (len(s.a_index), s.total) == pytest.approx(least_sum(places, power, radius), 1e-8), (
            seed
        )
        pa, pb = (rng.random(len(x)) * np.median(lengths) ** power for x in (a, b))
        s = gpumatch.least_sum_matching(a, b, penalty=(pa, pb), **options)
        s.verify(a, b)
        gains = np.minimum(places**power - pa[:, None] - pb.repeat(capacity), 0) * (
            places <= radius
        )
        best = gains[linear_sum_assignment(gains)].sum() + pa.sum() + pb @ capacity
        assert s.total == pytest.approx(best, 1e-8), seed
    with pytest.raises(VerificationError, match="the sum is"):
        replace(s, capacity=capacity + 1).verify(a, b)


@pytest.mark.parametrize("power", [1, 2])
def test_repeats_unequal_lines_and_high_penalties(power, monkeypatch):
    monkeypatch.setattr(dense, "SMALL_MATRIX", 20_000)
    rng = np.random.default_rng(power)
    answers, scores = (
        rng.integers(1, 5, (2, 400, 3)) * 1.0,
        rng.beta([[2], [4]], 3, (2, 400))[..., None],
    )
    for a, b in (answers, scores, scores.round(2), rng.random((2, 400, 2))):
        for size, options in [
            (396, {}),
            (280, {}),
            (396, {"radius": 1.0}),
            (360, {"penalty": 1e6}),
            (400, {"penalty": 9.0}),
        ]:
            s = gpumatch.least_sum_matching(a[:size], b, power=power, **options)
            s.verify(a[:size], b)
            paid = s.total - options.get("penalty", 0) * (400 - size)
            pairs, best = least_sum(cdist(a[:size], b), power, options.get("radius", np.inf))
            assert len(s.a_index) == pairs
            assert paid == pytest.approx(best, 1e-8, abs=1e-9 * s.total)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "great-circle"])
@pytest.mark.parametrize("normalize", [True, False])
def test_mass_that_both_images_have_stays_put(metric, normalize):
    pixels, (p, q) = workloads.grid(18), np.random.default_rng(0).integers(0, 9, (2, 324))
    options = {"mass_a": p, "mass_b": q + 1, "normalize": normalize}
    plan = gpumatch.least_sum_transport(pixels, pixels, power=1, metric=metric, **options)
    plan.verify(pixels, pixels)
    costs = arcs(pixels, pixels) if metric == "great-circle" else cdist(pixels, pixels, metric)
    assert plan.total == pytest.approx(gpumatch.matrix_transport(costs, **options).total, 1e-8)
    assert plan.plan.diagonal() == pytest.approx(np.minimum(plan.mass_a, plan.mass_b))
    assert plan.plan.nnz < 2 * 324


@pytest.mark.parametrize("name", ["shifted", "ring", "clusters"])
def test_a_loose_eps_is_proved_for_long_pairs_with_few_searches(name):
    a, b = workloads.synthetic(name, 8000)
    (found := gpumatch.least_sum_matching(a, b, power=1, eps=0.01)).verify(a, b)
    assert found.stats.method == "simplex" and found.stats.phases < 15


@pytest.mark.parametrize("seed", range(8))
def test_images_that_nearly_agree_are_proved_to_a_loose_eps(seed):
    pixels, rng = workloads.grid(22), np.random.default_rng(seed)
    p = rng.random(484) ** 30
    options = {"mass_a": p, "mass_b": p * rng.normal(1, 1e-3, 484), "power": 1, "eps": 0.01}
    (plan := gpumatch.least_sum_transport(pixels, pixels, **options)).verify(pixels, pixels)
    assert plan.eps == 0.01
