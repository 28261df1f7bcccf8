"""`wasserstein_distance`: one pair, batches and matrices."""

import math
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from judges import brute_distance, by_linprog
from scipy import stats
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import wasserstein_distance as distance

ORDERS = [1, 2, math.inf]


def judged(a, b, order, metric="euclidean", counts=(None, None)):
    counts = [np.ones(len(x), int) if c is None else c for x, c in zip((a, b), counts, strict=True)]
    if order == math.inf:  # with whole masses, it is a matching of copies
        copies = [np.repeat(x, counts[k] * counts[1 - k].sum(), 0) for k, x in enumerate((a, b))]
        return brute_distance(*copies, metric)
    total = by_linprog(cdist(a, b, metric) ** order, *(c / c.sum() for c in counts))
    return total ** (1 / order)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
def test_agrees_with_the_judges(order, metric):
    rng = np.random.default_rng(3)
    for n, m, weighted in [(1, 1, 0), (7, 7, 0), (5, 8, 0), (6, 6, 1), (8, 3, 1)]:
        a, b = rng.random((n, 3)), rng.random((m, 3))
        counts = [rng.integers(1, 3, size) if weighted else None for size in (n, m)]
        options = {"order": order, "metric": metric, "mass_a": counts[0], "mass_b": counts[1]}
        expected = judged(a, b, order, metric, counts)
        assert distance(a, b, **options) == pytest.approx(expected, rel=1e-8)
        assert distance([a, a], b, **options) == pytest.approx([expected] * 2, rel=1e-8)


def test_on_a_line_it_is_scipys():
    rng = np.random.default_rng(0)
    a, b, p = rng.normal(size=900), rng.normal(size=500), rng.random(900)
    assert distance(a, b, mass_a=p) == pytest.approx(stats.wasserstein_distance(a, b, p))
    assert type(distance(a, b)) is float


@pytest.mark.parametrize("order", ORDERS)
def test_ragged_batches_agree_with_single_calls(order):
    rng, sizes = np.random.default_rng(1), [(40, 40), (600, 600), (9, 30), (40, 40), (500, 300)]
    a, b = ([rng.random((size[k], 2)).astype(np.float32) for size in sizes] for k in (0, 1))
    masses = [None, np.full(600, 3), rng.random(9), rng.random(40), None]
    given = zip(a, b, masses, strict=True)
    expected = [distance(x, y, mass_a=p, order=order) for x, y, p in given]
    found = [distance(a, b, mass_a=masses, order=order, workers=k) for k in (1, 3)]
    assert found[0] == pytest.approx(expected, rel=1e-9)
    assert np.array_equal(*found)


def test_forms_of_batches():
    rng = np.random.default_rng(2)
    a, b, masses = rng.random((4, 4, 2)), rng.random((4, 2)), rng.random((4, 4))
    plain = [judged(x, b, 1) for x in a]
    frames = [pd.DataFrame(x, columns=["x", "y"])[["y", "x"]] for x in a]
    assert distance(a.tolist(), b) == pytest.approx(plain)
    assert distance(b.tolist(), tuple(a)) == pytest.approx(plain)
    assert distance(frames, pd.DataFrame(b, columns=["x", "y"])) == pytest.approx(plain)
    histograms = [by_linprog(cdist(a[0], b), p / p.sum(), np.full(4, 0.25)) for p in masses]
    for batch in (masses, masses.tolist(), masses[..., None], pd.DataFrame(masses)):
        assert distance(a[0], b, mass_a=batch) == pytest.approx(histograms)
    assert distance(a[0], b, mass_a=masses[0, :, None]) == pytest.approx(histograms[0])
    assert distance(a[[0, 0]], b, mass_a=masses[1]) == pytest.approx([histograms[1]] * 2)
    assert distance(list(a[0]), b) == pytest.approx(plain[0])  # a list of rows is one set
    assert distance(a[:0], b).shape == (0,)


def test_units_and_extremes():
    times = np.array([[0], [500]], "M8[ms]"), np.array([[250], [1250]], "M8[ms]")
    for order, expected in [(1, 0.5), (2, math.sqrt(0.3125)), (math.inf, 0.75)]:
        assert distance(*times, order=order) == pytest.approx(expected)
        assert distance([times[0]], times[1], order=order) == pytest.approx([expected])
    assert distance([[[0.0]], [[1e-200]]], [[3e-200]]) == pytest.approx([3e-200, 2e-200], abs=0)
    globe = {"order": math.inf, "metric": "great-circle"}
    assert distance([[[179, 0]], [[0, 90]]], [[-179, 0]], **globe) == pytest.approx([2, 90])


def test_errors_name_the_item_and_the_row():
    a = np.zeros((300, 20, 2))
    bad = a.copy()
    bad[217, 3, 1] = np.nan
    for kind, message, given, options in [
        (ValueError, "item 217: row 3 of b is not finite", (a, bad), {}),
        (ValueError, "item 217: mass_a .* in row 3", (a, a), {"mass_a": 1 + bad[..., 1]}),
        (ValueError, "item 1: a has no points", ([a[0], a[0, :0]], a[0]), {}),
        (ValueError, "item 0: a has points of dimension 2 but", (a, a[..., :1]), {}),
        (TypeError, "item 1: .*real numbers", ([[[1.0]], [["one"]]], [0]), {}),
        (ValueError, "a is a batch of 300 but b is a batch of 1;", (a, a[:1]), {}),
        (ValueError, "^order must be", (a, a), {"order": 3}),
        (ValueError, "CPU alone", (a, a), {"backend": "cupy"}),
    ]:
        with pytest.raises(kind, match=message):
            distance(*given, **options)


def test_memory_does_not_grow_with_the_batch(capsys):
    a, b = np.random.default_rng(0).random((2, 3000, 32, 3), np.float32)
    distance(a[:2], b[:2], progress=True)
    assert "2 of 2 items" in capsys.readouterr().err
    tracemalloc.start()
    distance(a, b, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nbytes


@pytest.mark.parametrize("order", ORDERS)
def test_matrices(order):
    rng = np.random.default_rng(4)
    sets = [rng.random((size, 2)) for size in (*[12] * 20, 30, 450, 450)]
    matrix = gpumatch.pairwise_distances(sets, kind="transport", order=order)
    assert matrix == pytest.approx(np.array([distance(sets, x, order=order) for x in sets]))
    assert matrix[0, 1] == pytest.approx(judged(sets[0], sets[1], order))
    with ProcessPoolExecutor(1) as pool:
        options = {"kind": "transport", "order": order, "executor": pool}
        assert gpumatch.pairwise_distances(sets[:2], sets, **options) == pytest.approx(matrix[:2])


def test_matrices_of_sums_have_no_engine_to_choose():
    with pytest.raises(ValueError, match="no engine"):
        gpumatch.pairwise_distances([[0], [1]], kind="transport", order=1, method="push-relabel")


def test_pytorch_is_not_imported():
    script = "import sys, gpumatch; gpumatch.wasserstein_distance([[[0]]], [[1]]); "
    subprocess.run([sys.executable, "-c", script + "assert 'torch' not in sys.modules"], check=True)


def test_an_empty_set_has_no_distance():
    with pytest.raises(ValueError, match="no points"):
        gpumatch.wasserstein_distance([], [0], mass_a=[])
