import itertools
from dataclasses import replace

import numpy as np
import pytest
from judges import random_diagram, wasserstein

import gpumatch
from bench.workloads import diagram
from gpumatch._sums import dense

NORMS = list(itertools.product((1, 2), (1, 2, np.inf)))


def check(a, b, order, p):
    m = gpumatch.diagram_matching(a, b, order=order, internal_p=p)
    m.verify(a, b)
    least = wasserstein(a, b, order, p)
    assert m.distance == pytest.approx(least, 1e-9, 0)
    assert m.lower_bound <= least * (1 + 1e-12)
    assert m.distance <= m.lower_bound * (1 + 1.1e-9)
    assert gpumatch.diagram_distance(b, a, order=order, internal_p=p) == m.distance
    return m


@pytest.mark.parametrize("auction", [False, True])
def test_agrees_with_scipy_on_the_doubled_matrix(auction, monkeypatch):
    if auction:
        monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
    finite = 0
    for seed in range(240):
        m = check(random_diagram(seed, 0), random_diagram(seed, 1), *NORMS[seed % 6])
        finite += m.distance < np.inf
    assert 100 < finite < 240


@pytest.mark.parametrize(("order", "p"), NORMS)
@pytest.mark.parametrize("kind", ["uniform", "near-diagonal", "whole numbers", "nearly the same"])
def test_past_the_dense_solver(kind, order, p):
    rng = np.random.default_rng(order)
    a, b = (diagram(kind if kind == "near-diagonal" else "uniform", n, rng) for n in (620, 600))
    if kind == "whole numbers":
        a, b = np.round(12 * a), np.round(12 * b)
    elif kind == "nearly the same":
        a, b = a[:600], a[:600] + 1e-11 * b
    assert check(a, b, order, p).stats.method == "auction"


def test_known_values():
    for order, p, value in [(1, np.inf, 2.5), (1, 1, 4), (2, 2, 5.5**0.5), (2, np.inf, 4.25**0.5)]:
        found = gpumatch.diagram_distance([[0, 7], [2, 3]], [[1, 9]], order=order, internal_p=p)
        assert found == pytest.approx(value, 1e-15)
    assert gpumatch.diagram_distance([], [], order=1) == 0
    assert gpumatch.diagram_distance([[0, np.inf]], [], order=2) == np.inf
    huge = [[0, 1.7e308], [0, 1]]
    m = gpumatch.diagram_matching(huge, huge[:1], order=2)
    m.verify(huge, huge[:1])
    assert m.distance == 0.5
    with pytest.raises(ValueError, match="overflows"):
        gpumatch.diagram_distance(huge, [], order=2)


def test_a_matrix_has_the_distances_of_single_calls():
    items = [diagram("uniform", n, np.random.default_rng(n)) for n in (0, 5, 40, 500, 450)]
    options = {"order": 2, "internal_p": 2}
    singles = [[gpumatch.diagram_distance(a, b, **options) for b in items] for a in items]
    assert gpumatch.pairwise_distances(items, kind="diagrams", **options).tolist() == singles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 3}, "1, 2 or inf"),
        ({"order": True}, "1, 2 or inf"),
        ({"order": 1, "internal_p": "2"}, "1, 2 or inf"),
        ({"internal_p": 2}, "maximum norm alone"),
        ({"order": 1, "method": "push-relabel"}, "no engine to choose"),
        ({"order": 1, "backend": "cupy"}, "CPU alone"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gpumatch.diagram_distance([[0, 1]], [[0, 2]], **options)
    with pytest.raises(ValueError, match='kind="diagrams"'):
        gpumatch.pairwise_distances([[0], [1]], order=1)


def test_forgeries():
    a = np.array([[0, 7], [2, 3], [0, np.inf], [5, np.inf], [4, 4]])
    b = np.array([[1, 9], [1, np.inf], [7, np.inf]])
    m = gpumatch.diagram_matching(a, b, order=1)
    assert (m.distance, m.b_index.tolist()) == (5.5, [0, -1, 1, 2, -1])
    crossed = replace(m, b_index=np.array([0, -1, 2, 1, -1]), distance=13.5, longest_pair=(2, 2))
    apart = replace(
        m,
        a_index=np.array([0, 1, 2, 3, 4, -1]),
        b_index=np.array([-1, -1, 1, 2, -1, 0]),
        distance=11.0,
        longest_pair=(-1, 0),
    )
    for forged, message in [
        (crossed, "more than"),
        (replace(crossed, lower_bound=13.5, dual_a=m.dual_a + 8 * np.eye(5)[2]), "duals give"),
        (replace(crossed, lower_bound=13.5, dual_a=m.dual_a + 8 * np.eye(5)[4]), "duals give"),
        (replace(crossed, lower_bound=13.5, dual_a=m.dual_a + 8 * np.eye(5)[1]), "above its point"),
        (apart, "more than"),
        (
            replace(
                apart,
                lower_bound=11.0,
                dual_a=np.array([3.5, 0.5, 0, 0, 0]),
                dual_b=np.array([4.0, 0, 0]),
            ),
            "costs less",
        ),
        (replace(m, distance=5.0), "the sum is"),
        (replace(m, distance=np.inf, lower_bound=np.inf), "the sum is"),
        (replace(m, order=2), "the sum is"),
        (replace(m, order=np.inf), "longest pair is"),
        (replace(m, order=3), "order is none"),
        (replace(m, internal_p=1), "longest|the sum is"),
        (replace(m, dual_a=None), "one finite dual"),
        (replace(m, a_index=m.a_index[:-1], b_index=m.b_index[:-1]), "in no pair"),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            forged.verify(a, b)
    endless = gpumatch.diagram_matching(a, b[:2], order=1)
    with pytest.raises(gpumatch.VerificationError, match="differ in number"):
        replace(endless, distance=3.0, lower_bound=3.0).verify(a, b[:2])
