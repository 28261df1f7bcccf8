"""Small transports, each of which one compiled call solves, alone or in a batch."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from judges import METRICS, by_linprog
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._problems import solvers


@pytest.fixture
def no_general_solver(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("the compiled call gave up")

    monkeypatch.setattr(solvers, "solve", refuse)


def ragged(seed, count, dimension=2):
    """Sets of any sizes, with masses of which some are 0, whole, or left out."""
    rng = np.random.default_rng(seed)
    sets = [rng.normal(size=(size, dimension)) for size in rng.integers(1, 20, count)]
    masses = [rng.random(len(x)) * (rng.random(len(x)) < 0.8) for x in sets]
    for k, mass in enumerate(masses):
        mass[0] += 1
        masses[k] = [mass, np.rint(5 * mass).astype(int), None][k % 3]
    return sets, masses


def judged(a, b, p, q, order=1, metric="euclidean"):
    p, q = (np.ones(len(x)) if mass is None else mass for x, mass in ((a, p), (b, q)))
    return by_linprog(cdist(a, b, metric) ** order, p / p.sum(), q / q.sum()) ** (1 / order)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("order", "dimension"), [(1, 1), (1, 2), (2, 3), (2, 40)])
def test_ragged_batches(order, dimension, metric, no_general_solver):
    (a, p), (b, q) = ragged(0, 20, dimension), ragged(1, 21, dimension)
    b, q, options = b[1:], q[1:], {"order": order, "metric": metric}
    found = gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q, **options)
    for k, item in enumerate(zip(a, b, p, q, strict=True)):
        assert found[k] == pytest.approx(judged(*item, **options), 1e-7)
        alone = gpumatch.wasserstein_distance(a[k], b[k], mass_a=p[k], mass_b=q[k], **options)
        assert alone == pytest.approx(found[k], 1e-14)
        t = gpumatch.least_sum_transport(
            a[k], b[k], mass_a=p[k], mass_b=q[k], power=order, metric=metric
        )
        t.verify(a[k], b[k], p[k], q[k])


def test_batches_do_not_depend_on_the_workers():
    (a, p), (b, q) = ragged(2, 3000), ragged(3, 3000)
    one, three = (
        gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q, workers=k) for k in (1, 3)
    )
    assert np.array_equal(one, three)


def test_masses_that_are_all_none_are_equal():
    (a, _), (b, q) = ragged(4, 5), ragged(5, 5)
    found = gpumatch.wasserstein_distance(a, b, mass_a=[None] * 5, mass_b=q)
    assert np.array_equal(found, gpumatch.wasserstein_distance(a, b, mass_b=q))


def test_an_item_that_the_compiled_call_leaves_is_still_solved():
    (a, p), (b, q) = ragged(6, 4), ragged(7, 4)
    plain = gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q)
    a[2], b[2] = a[2] * 2.0**600, b[2] * 2.0**600
    found = gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q)
    assert found == pytest.approx(plain * [1, 1, 2.0**600, 1], 1e-9)


@pytest.mark.parametrize(
    ("points", "mass", "message"),
    [
        ([[0, np.nan], [1, 1]], [1, 1], "row 0"),
        ([[0, 0], [1, 1]], [1, -1], "mass_a"),
        ([[0, 0], [1, 1]], [1, np.inf], "mass_a"),
        ([[0, 0], [1, 1]], [0, 0], "mass"),
        ([[0, 0], [1, 1]], [1, 1, 1], "mass_a"),
        ([[0, 0], [1, 1]], [], "mass_a"),
        ([[0, 0, 0], [1, 1, 1]], [1, 1], "dimension"),
    ],
)
def test_a_bad_item_is_named(points, mass, message):
    (a, p), (b, q) = ragged(8, 4), ragged(9, 4)
    a[3], p[3] = np.array(points, float), np.array(mass, float)
    with pytest.raises(ValueError, match=f"item 3: .*{message}"):
        gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q)


@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_matrices_of_distances_with_masses(order):
    (sets, masses), options = ragged(10, 7), {"kind": "transport", "order": order}
    weighted = list(zip(sets, masses, strict=True))
    expected = np.array(
        [
            [
                gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q, order=order)
                for b, q in weighted
            ]
            for a, p in weighted
        ]
    )
    assert gpumatch.pairwise_distances(sets, masses=masses, **options) == pytest.approx(expected)
    with ThreadPoolExecutor(2) as pool:
        given = {"masses": masses[:3], "other_masses": masses[3:], "executor": pool}
        found = gpumatch.pairwise_distances(sets[:3], sets[3:], **given, **options)
    assert found == pytest.approx(expected[:3, 3:])


def test_masses_go_to_a_dask_cluster():
    distributed, (sets, masses) = pytest.importorskip("distributed"), ragged(11, 6)
    settings = {"n_workers": 2, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, cluster.get_client() as client:
        options = {"kind": "transport", "order": 1, "executor": client}
        found = gpumatch.pairwise_distances(sets[:1] * 6, masses=[masses[0], None] * 3, **options)
    apart = judged(sets[0], sets[0], masses[0], None)
    assert found[0] == pytest.approx([0, apart] * 3) and apart > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"masses": [[1], [1]]}, 'for kind="transport"'),
        ({"kind": "transport", "masses": [[1]]}, "1 entries"),
        ({"kind": "transport", "masses": [[1], [-1]]}, r"masses\[1\]"),
        ({"kind": "transport", "other_masses": [[1], [1]]}, "others is not"),
    ],
)
def test_bad_masses_of_a_matrix_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gpumatch.pairwise_distances([[0], [1]], **options)
