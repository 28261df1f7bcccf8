from dataclasses import replace

import numpy as np
import pytest
from judges import (
    ALL_METHODS,
    brute_diagram_distance,
    diagram_costs,
    random_diagram,
    reports,
    shared,
)

import gpumatch

INF = np.inf


@pytest.mark.parametrize("method", ALL_METHODS)
def test_agrees_with_brute_force(method):
    for seed in range(250):
        a, b = random_diagram(seed, 0), random_diagram(seed, 1)
        expected, costs = brute_diagram_distance(a, b), diagram_costs(a, b)
        for eps in (0, 0.2):
            m = gpumatch.diagram_matching(a, b, eps=eps, method=method)
            assert m.lower_bound <= expected <= m.distance <= (1 + eps) * m.lower_bound, seed
            plain = gpumatch.diagram_matching(a, b, eps=eps, method=method, refine=None)
            mirrored = gpumatch.diagram_distance(b, a, eps=eps, method=method)
            assert m.distance <= plain.distance == mirrored
            assert m.a_index[: len(a)].tolist() == list(range(len(a)))
            assert sorted(m.b_index[m.b_index >= 0]) == list(range(len(b)))
            assert costs[m.a_index, m.b_index].max(initial=0) == m.distance
            assert m.longest_pair is None or costs[m.longest_pair] == m.distance
            m.verify(a, b)


@pytest.mark.parametrize("seed", range(6))
def test_proof_holds_on_larger_diagrams(seed):
    rng = np.random.default_rng(seed)
    births = rng.random((2, 4000))
    lives = rng.random((2, 4000)) if seed % 2 else rng.exponential(0.02, (2, 4000))
    a, b = np.round(np.stack((births, births + lives), axis=-1), (2, 12, 12)[seed % 3])
    m = gpumatch.diagram_matching(a, b[:3500])
    assert m.distance == m.lower_bound > 0
    m.verify(a, b[:3500])


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ([], [], 0),
        ([[0, 4], [0, 4]], [[0, 4]], 2),
        ([[5, 1]], [[1, 5]], 2),
        ([[5, 1]], [[5, 2]], 1),
        ([[1, INF]], [[-INF, 1]], INF),
        ([[1, INF], [7, INF]], [[9, INF], [0, INF]], 2),
        ([[INF, 21]], [[INF, 20]], 1),
        ([[-INF, INF]], [[INF, -INF]], INF),
        ([[INF, INF], [-INF, -INF]], [], 0),
        ([[-1e308, 1e308]], [], 1e308),
    ],
)
def test_conventions(a, b, expected):
    m = gpumatch.diagram_matching(a, b)
    assert m.distance == expected
    m.verify(a, b)


def test_bad_diagrams():
    with pytest.raises(ValueError, match="row 1 of b has a NaN"):
        gpumatch.diagram_distance([], [[0, 1], [0, np.nan]])
    with pytest.raises(ValueError, match=r"a must have a \(birth, death\) row"):
        gpumatch.diagram_distance([[0, 1, 2, 3, 4]], [])


def test_verify_rejects_tampering():
    a, b = [[0, 10], [3, 4]], [[1, 12]]
    m = gpumatch.diagram_matching(a, b)
    worse = {
        "b_index": np.array([-1, 0]),
        "distance": 8.0,
        "lower_bound": 8.0,
        "longest_pair": (1, 0),
    }
    for changes, message in [
        ({"distance": 1.0, "lower_bound": 1.0}, "longest pair"),
        ({"a_index": m.a_index[:1], "b_index": m.b_index[:1]}, "in no pair"),
        ({"longest_pair": (1, -1)}, "longest_pair"),
        ({"witness": gpumatch.Witness("a", np.array([1]))}, "diagonal"),
        (worse, "diagonal"),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            replace(m, **changes).verify(a, b)


def test_heras_cases():
    folder = shared("data/diagrams/hera")
    cases = [line.split() for line in (folder / "test_list.txt").read_text().splitlines()]
    assert len(cases) == 396
    for first, second, _, answer, *longest in cases:
        a, b = gpumatch.read_diagram(folder / first), gpumatch.read_diagram(folder / second)
        m = gpumatch.diagram_matching(a, b)
        assert m.distance == pytest.approx(float(answer), rel=1e-4), first
        assert not longest or list(m.longest_pair) in np.array(longest, int).reshape(-1, 2).tolist()
        m.verify(a, b)


def test_cases_that_other_libraries_got_wrong():
    for case in reports("diagram"):
        a, b = np.array(case["a"], float), np.array(case["b"], float)
        assert gpumatch.diagram_distance(a, b) == float(case["expected"]), case["id"]
