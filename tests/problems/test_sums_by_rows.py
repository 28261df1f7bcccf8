"""Least sums where no tree prunes: in many dimensions, and in arcs on the globe."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from judges import arcs, by_linprog, least_sum, least_with_penalties, random_vectors
from own_warnings import no_warnings
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import VerificationError, least_sum_matching, least_sum_transport
from gpumatch._sums import choose, dense
from gpumatch._sums.costs import points, products
from gpumatch._sums.simplex import levels

pytestmark = no_warnings
METRICS = ("euclidean", "euclidean", "cityblock", "euclidean", "chebyshev", "great-circle")


@pytest.fixture(params=["small", "matrix", "strips", "simplex"])
def limit(request, monkeypatch, one_call_up_to):
    """Sends small sets the ways of large ones. It gives the `memory_limit` for each way."""
    monkeypatch.setattr(points, "_SMALL_WORK", 0)
    monkeypatch.setattr(products, "_FEWEST_SINGLE", 0)
    if request.param != "small":
        monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
        monkeypatch.setattr(levels, "ALL_ARCS_UP_TO", 60)
        one_call_up_to(0)
    if request.param == "simplex":
        monkeypatch.setattr(choose, "_MOST_SEARCHES", 1)
    elif request.param == "strips":
        monkeypatch.setattr(choose, "_MOST_SEARCHES", 1000)
    return 2000 if request.param in ("strips", "simplex") else None


def random_places(seed, largest):
    """Over the whole globe, in a village on the date line, round a pole, or at the antipodes."""
    rng = np.random.default_rng(seed)
    sets = [rng.uniform(-1, 1, (size, 2)) for size in rng.integers(2, largest, 2)]
    return [
        [x * [180, 90] for x in sets],
        [x * 1e-3 + [180, 10] for x in sets],
        [abs(x) * [360, -2] + [0, 90] for x in sets],
        [sets[0] + [0, 30], sets[1] + [180, -30]],
        [np.round(x * 2) * 45 for x in sets],
    ][seed % 5]


def case(seed, largest=130):
    metric = METRICS[seed % 6]
    on_globe = metric == "great-circle"
    a, b = (random_places if on_globe else random_vectors)(seed, largest)
    lengths = arcs(a, b) if on_globe else cdist(a, b, metric)
    return a, b, lengths, {"metric": metric, "power": 1 + seed // 6 % 2}


def between_lengths(lengths, share):
    """A radius that no rounding can move past a length."""
    values = np.unique(lengths)
    [wide] = np.nonzero(np.diff(values) > 1e-7 * values[1:] + 1e-12)
    return (
        values[k := wide[int(share * len(wide))]] / 2 + values[k + 1] / 2 if len(wide) else np.inf
    )


def near(value):
    return pytest.approx(value, rel=2e-6, abs=1e-12)


@pytest.mark.parametrize("seed", range(42))
def test_matchings(seed, limit):
    a, b, lengths, options = case(seed)
    for radius in (np.inf, between_lengths(lengths, 0.03)):
        found = least_sum_matching(a, b, radius=radius, memory_limit=limit, **options)
        pairs, total = least_sum(lengths, options["power"], radius)
        assert (len(found.a_index), found.total) == (pairs, near(total))
        found.verify(a, b)


@pytest.mark.parametrize("seed", range(42))
def test_capacities_and_penalties(seed, limit):
    a, b, lengths, options = case(seed, 60)
    costs, slots = lengths ** options["power"], -(-len(a) // len(b)) + seed % 2
    found = least_sum_matching(a, b, capacity=slots, memory_limit=limit, **options)
    assert found.total == near(least_sum(costs.repeat(slots, axis=1), 1)[1])
    found.verify(a, b)
    penalty = np.quantile(costs, 0.1) / 2
    found = least_sum_matching(a, b, penalty=penalty, memory_limit=limit, **options)
    assert found.total == near(least_with_penalties(costs, penalty, penalty))
    found.verify(a, b)


@pytest.mark.parametrize("seed", range(42))
def test_transports(seed, limit):
    a, b, lengths, options = case(seed, 50)
    rng = np.random.default_rng(seed)
    counts = [rng.multinomial(90, np.full(size, 1 / size)) for size in lengths.shape]
    masses = {"mass_a": counts[0], "mass_b": counts[1]}
    found = least_sum_transport(a, b, memory_limit=limit, **masses, **options)
    grains = lengths.repeat(counts[0], axis=0).repeat(counts[1], axis=1)
    assert found.total == near(least_sum(grains, options["power"])[1] / 90)
    found.verify(a, b)


@pytest.mark.parametrize("seed", range(24))
def test_the_best_sum_among_bottleneck_matchings(seed, limit):
    a, b, lengths, options = case(seed, 60)
    given = {"metric": options["metric"], "memory_limit": limit, "backend": "numpy"}
    found = gpumatch.bottleneck_matching(a, b, refine="optimal", **given)
    found.verify(a, b)
    own = lengths[found.a_index, found.b_index]
    assert own.max() == near(found.distance)
    margin = 1e-12 * (
        options["metric"] == "great-circle"
    )  # The judge's arcs are rounded otherwise.
    least, most = (least_sum(lengths, 2, own.max() + x) for x in (margin, -margin))
    assert least[1] * (1 - 2e-6) - 1e-12 <= (own**2).sum()
    assert most[0] < len(own) or (own**2).sum() <= most[1] * (1 + 2e-6) + 1e-12


def test_distances_and_labels_on_the_globe():
    a, b = random_places(0, 50)
    lengths, options = arcs(a, b), {"metric": "great-circle"}
    expected = by_linprog(lengths, *(np.full(size, 1 / size) for size in lengths.shape))
    assert gpumatch.wasserstein_distance(a, b, order=1, **options) == near(expected)
    assert gpumatch.pairwise_distances([a, b], kind="transport", order=1, **options)[0, 1] == near(
        expected
    )
    labels = np.arange(len(a)) % 3, np.arange(len(b)) % 3
    found = least_sum_matching(a, b, labels=labels, **options)
    assert found.total == near(sum(least_sum(lengths[k::3, k::3], 2)[1] for k in range(3)))
    found.verify(a, b)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "great-circle"])
def test_a_dual_that_is_too_high_for_one_pair_is_refused(metric):
    a, b = np.random.default_rng(0).random((2, 1300, 2 if metric == "great-circle" else 40))
    found = least_sum_matching(a, b, metric=metric)
    found.verify(a, b)
    for i in (0, 700, 1299):
        duals = found.dual_a.copy()
        duals[i] += (step := 1e-4 * found.total / len(a))
        duals[i - 1] -= step
        with pytest.raises(VerificationError, match="duals"):
            dataclasses.replace(found, dual_a=duals).verify(a, b)


def test_a_sum_of_chords_does_not_pass_for_one_of_arcs():
    a, b = random_places(0, 50)
    found = least_sum_matching(a, b, metric="great-circle", power=1)
    lengths = np.radians(arcs(a, b)[found.a_index, found.b_index])
    chords = np.degrees(2 * np.sin(lengths / 2)).sum()
    with pytest.raises(VerificationError):
        dataclasses.replace(found, total=chords, lower_bound=chords).verify(a, b)


@pytest.mark.parametrize(("metric", "dimension"), [("euclidean", 32), ("great-circle", 2)])
def test_memory_stays_within_the_limit(metric, dimension):
    a, b = np.random.default_rng(0).random((2, 4000, dimension))
    least_sum_matching(a[:600], b[:600], metric=metric, memory_limit=1e5)  # so as to compile
    tracemalloc.start()
    least_sum_matching(a, b, metric=metric, memory_limit=4e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # Most of it is the lists of arcs. The matrix would take 64 MB more.


def test_a_few_repeated_points_against_many_in_many_dimensions(limit):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(5, 30))[rng.integers(5, size=60)], rng.normal(size=(150, 30))
    found = least_sum_matching(a, b, memory_limit=limit)
    assert found.total == near(least_sum(cdist(a, b), 2)[1])
    found.verify(a, b)
