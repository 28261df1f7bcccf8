import dataclasses

import numpy as np
import pytest
from judges import ALL_METHODS, arcs, least_threshold, matching_size
from own_warnings import only_ours
from scipy.optimize import linear_sum_assignment

import gpumatch
from bench import workloads

GLOBE = {"metric": "great-circle"}


def places(seed):
    """All over, on the date line, at a pole, within an arc second, or on opposite sides."""
    rng = np.random.default_rng(seed)
    low, high = [
        ([-180, -90], [360, 90]),
        ([179, -1], [181, 1]),
        ([0, 89.9], [360, 90]),
        ([12, 45], [12.0001, 45.0001]),
        ([0, -5], [10, 5]),
    ][seed % 5]
    a, b = (rng.uniform(low, high, (rng.integers(1, 40), 2)) for _ in "ab")
    a[:, 0] = (a[:, 0] + 180 * (seed % 5 == 4) + 180) % 360 - 180
    return a, b


@pytest.mark.parametrize("method", ALL_METHODS)
def test_agrees_with_brute_force(method):
    for seed in range(40):
        (a, b), eps = places(seed), 0.05 * (seed % 3 == 0)
        m = gpumatch.bottleneck_matching(a, b, method=method, eps=eps, **GLOBE)
        m.verify(a, b)
        least = least_threshold(arcs(a, b))
        assert m.lower_bound - 1e-12 <= least <= m.distance + 1e-12
        assert (m.eps, m.metric, m.distance <= (1 + eps) * m.lower_bound) == (
            eps,
            "great-circle",
            1,
        )
        within = gpumatch.match_within(a, b, 0.9 * least, method=method, **GLOBE)
        within.verify(a, b)
        assert len(within.a_index) == matching_size(arcs(a, b) <= 0.9 * least)


def test_every_function_takes_it():
    a, b = [[179, 0], [-170, 0], [0, 90]], [[-179, 0], [55, 89]]
    assert gpumatch.pairwise_distances([a, b], kind="points", **GLOBE)[0, 1] == pytest.approx(2)
    for result, distance in [
        (gpumatch.bottleneck_matching(a, b, outliers=1, **GLOBE), 1),
        (gpumatch.bottleneck_matching(a, b, capacity=2, **GLOBE), 9),
        (gpumatch.bottleneck_matching(a, b, refine="local", **GLOBE), 2),
        (gpumatch.bottleneck_transport(a, b, mass_b=[2, 1], **GLOBE), 9),
    ]:
        result.verify(a, b)
        assert result.distance == pytest.approx(distance)
        with pytest.raises(gpumatch.VerificationError):
            less = distance * (1 - 1e-9)
            dataclasses.replace(result, distance=less, lower_bound=less).verify(a, b)


@pytest.mark.parametrize(
    ("a", "b", "arc"),
    [
        ([180, 7], [-180, 7], 0),
        ([3, 90], [-77, 90], 0),
        ([350, 1], [-10, 1], 0),
        ([13, 21], [-167, -21], 180),
    ],
)
def test_exact_cases(a, b, arc):
    assert gpumatch.bottleneck_distance([a], [b], **GLOBE) == arc


def test_a_pair_at_just_the_radius_counts():
    a = np.c_[np.arange(0, 360, 3), np.zeros(120)]
    assert len(gpumatch.match_within(a, a + np.array([1, 0]), 1, **GLOBE).a_index) == 120


def test_named_columns_are_put_in_order():
    pandas = pytest.importorskip("pandas")
    a = pandas.DataFrame({"id": [7], "lat": [60.0], "lon": [0.0]})
    with only_ours("error"):
        distance = gpumatch.bottleneck_distance(
            a, pandas.DataFrame({"Dec": [60], "RA": [180]}), **GLOBE
        )
    assert distance == pytest.approx(60)


def test_refusals():
    with pytest.raises(ValueError, match=r"row 1 of b.*swapped"):
        gpumatch.bottleneck_distance([[0, 0]], [[0, 0], [40, 120]], **GLOBE)
    with pytest.raises(ValueError, match="two columns"):
        gpumatch.bottleneck_distance([[0, 0, 0]], [[0, 0, 0]], **GLOBE)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("name", ["world", "town", "continents", "antipodes", "poles"])
def test_the_tree_finds_the_least_sum_of_arcs(name, power):
    a, b = workloads.places("world", 900)
    if name == "town":
        a, b = a * 1e-4 + 10, b * 1e-4 + 10.002
    elif name != "world":
        shifts = {"continents": ([0, 0], [100, 20]), "antipodes": ([0, 0], [180, 0])}
        own, other = shifts.get(name, ([0, 80], [0, -80]))
        a, b = a / 10 + own, b / 10 + other
    costs, options = arcs(a, b) ** power, {"metric": "great-circle", "power": power}
    (found := gpumatch.least_sum_matching(a, b, **options)).verify(a, b)
    (plan := gpumatch.least_sum_transport(a, b, **options)).verify(a, b)
    least = costs[linear_sum_assignment(costs)].sum()
    assert [found.total, 900 * plan.total] == pytest.approx([least] * 2, 1e-8)
    for k in range(0, 900, 100):  # A raised dual must be found, although its neighbour's falls.
        duals = found.dual_a.copy()
        duals[k : k + 2] += np.array([1, -1]) * 1e-6 * costs.max()
        with pytest.raises(gpumatch.VerificationError, match="some pair costs less"):
            dataclasses.replace(found, dual_a=duals).verify(a, b)
