"""Sums that are tiny beside other costs: they are exact where they can be, and honest elsewhere."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from own_warnings import no_warnings, ours
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import VerificationError
from gpumatch._sums.amounts import whole_masses

pytestmark = no_warnings


def two_sites(size, masses, apart=1e6):
    """The sets, their masses, and the total that the two sites have when they are solved alone."""
    a, b = np.random.default_rng(size).random((2, 2, size, 2))
    alone = [
        gpumatch.least_sum_transport(a[k], b[k], mass_a=masses[0][k], mass_b=masses[1][k]).total
        for k in (0, 1)
    ]
    a[1, :, 0] += apart
    b[1, :, 0] += apart
    options = {"mass_a": np.ravel(masses[0]), "mass_b": np.ravel(masses[1])}
    return a.reshape(-1, 2), b.reshape(-1, 2), options, np.mean(alone)


@pytest.mark.parametrize("size", [30, 700])
@pytest.mark.parametrize("form", ["counts", "huge", "shares", "decimals", "same doubles"])
def test_far_sites_with_equal_shares_exchange_no_mass(size, form):
    rng = np.random.default_rng(size)
    masses = 1 + rng.multinomial(4 * size, np.ones(size) / size, (2, 2))
    if form == "huge":
        masses = 1 + rng.multinomial(10**15, np.ones(size) / size, (2, 2))
    elif form == "shares":
        masses[:, :, 1] += masses[:, :, 0] - 1
        masses[:, :, 0] = 1
        masses = masses / masses[0].sum()
    elif form == "decimals":
        masses = (masses + 6) / 100
    elif form == "same doubles":
        masses = rng.permuted(np.tile(rng.random(size), (2, 2, 1)), axis=2)
    a, b, options, expected = two_sites(size, masses)
    t = gpumatch.least_sum_transport(a, b, **options)
    t.verify(a, b, *options.values())
    assert t.total == pytest.approx(expected, 1e-7)
    assert (t.eps, t.plan[:size, size:].nnz, t.plan[size:, :size].nnz) == (1e-9, 0, 0)


def test_amounts_are_exact_where_61_bits_allow_and_otherwise_close():
    rng = np.random.default_rng(0)
    counts = [rng.integers(0, 10**6, 900), rng.integers(0, 10**6, 700)]
    amounts, total = whole_masses([x * 1.0 for x in counts], [900, 700])
    for side, exact in zip(amounts, counts, strict=True):
        assert [x * int(exact.sum()) for x in side.tolist()] == [x * total for x in exact.tolist()]
    for given in (counts[0] * 1e6 + 1, 10.0 ** rng.uniform(-300, 300, 900), rng.random(900)):
        for other in (None, counts[1] * 1e6 + 1, rng.random(700) * 1e-310):
            amounts, total = whole_masses([given, other], [900, 700])
            assert amounts[0].sum() == amounts[1].sum() == total and amounts[0].min() >= 0
            assert np.allclose(amounts[0] / total, given / given.sum(), 1e-14, 2.0**-59)
            assert other is not None or np.ptp(amounts[1]) == 0


def unlike_doubles(size):
    masses = np.random.default_rng(0).random((2, 2, size))
    return masses / masses.sum(axis=2, keepdims=True)


@pytest.mark.parametrize("size", [50, 700])
def test_a_speck_that_rounding_sends_far_is_owned_up_to(size, tmp_path):
    a, b, options, expected = two_sites(size, unlike_doubles(size), 1e7)
    with pytest.warns(UserWarning, match="proved only to a relative gap of eps=") as said:
        t = gpumatch.least_sum_transport(a, b, **options)
    assert [x.filename for x in ours(said)] == [__file__]
    assert t.lower_bound == pytest.approx(expected, 1e-7)
    assert t.eps == pytest.approx(t.total / t.lower_bound - 1, 0.02)
    t.save(tmp_path / "t.npz")
    gpumatch.load_result(tmp_path / "t.npz").verify(a, b)
    with pytest.raises(VerificationError, match="a relative gap of"):
        replace(t, eps=t.eps / 2).verify(a, b)


def test_distances_warn_too():
    a, b, options, _ = two_sites(50, unlike_doubles(50), 1e7)
    with pytest.warns(UserWarning, match="this sum is proved only"):
        gpumatch.wasserstein_distance(a, b, order=2, **options)
    with pytest.warns(UserWarning, match="item 1, the worst of 2 such items, is proved") as said:
        gpumatch.wasserstein_distance([a % 1, a, a], [b % 1, b, b], order=2, **options)
    assert len(ours(said)) == 1


def test_a_lower_bound_of_zero_is_an_infinite_gap(tmp_path):
    points, mass = np.arange(40.0), np.random.default_rng(0).random(40)
    other = mass * np.where(points < 20, 1 + 2.0**-50, 1)
    with pytest.warns(UserWarning, match="eps=inf"):
        t = gpumatch.least_sum_transport(points, points, mass_a=mass, mass_b=other)
    assert (t.eps, t.lower_bound) == (math.inf, 0)
    t.save(tmp_path / "t.npz")
    with np.load(tmp_path / "t.npz") as file:
        assert file["format_version"] == 6
    for path in (tmp_path / "t.npz", Path(__file__).parents[1] / "data/unproved-v5.npz"):
        gpumatch.load_result(path).verify(points, points)


def test_a_speck_does_not_excuse_a_bad_plan():
    (a, b), plan, zero = np.random.default_rng(0).random((2, 100, 2)), np.eye(100), np.zeros(100)
    a[50:, 0], b[50:, 0], plan[0, -1] = a[50:, 0] + 1e6, b[50:, 0] + 1e6, 2.0**-55
    total = float((plan / 100 * cdist(a, b, "sqeuclidean")).sum())
    claims = {"plan": csr_array(plan / 100), "total": total, "lower_bound": 0.0}
    forged = replace(gpumatch.least_sum_transport(a, b), dual_a=zero, dual_b=zero, **claims)
    with pytest.raises(VerificationError, match="more than"):
        forged.verify(a, b)


def test_no_allowance_passes_a_millionth_of_the_total():
    from gpumatch._proof.points import allowances

    assert allowances(1.0, math.inf)[1] == 1e-6


def test_an_earlier_file_that_proves_less_opens_and_is_told_its_gap():
    a, b, _, _ = two_sites(50, unlike_doubles(50))
    t = gpumatch.load_result(Path(__file__).parents[1] / "data/speck-v4.npz")
    with pytest.raises(VerificationError, match=r"proved to be from .* a relative gap of"):
        t.verify(a, b)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("apart", [1e4, 1e8, 1e12])
def test_the_duals_of_empty_points_hold_when_the_sets_are_far_apart(apart, power):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        (a, b), (p, q) = (
            rng.random((2, 100, 2)),
            rng.random((2, 100)) * (rng.random((2, 100)) < 0.5),
        )
        b += apart
        gpumatch.least_sum_transport(a, b, mass_a=p, mass_b=q, power=power).verify(a, b)
