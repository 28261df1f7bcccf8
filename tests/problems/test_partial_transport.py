"""Transports and matchings that leave some of the mass behind."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from own_warnings import no_warnings
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch import VerificationError, least_sum_transport, matrix_transport
from gpumatch._cli.main import main
from gpumatch._sums.costs import points
from gpumatch._sums.simplex import levels, patches

pytestmark = no_warnings


@pytest.fixture(params=["at once", "by searches", "by rows"])
def any_way(request, monkeypatch):
    if request.param != "at once":
        monkeypatch.setattr(levels, "ALL_ARCS_UP_TO", 20)
        monkeypatch.setattr(patches, "_FIRST", 4)
    if request.param == "by rows":
        monkeypatch.setattr(points.Pricing, "_suits_a_tree", lambda *_: False)


def by_linprog(costs, p, q, moved=None, penalty=(0, 0)):
    """The least total, or None if so much cannot be moved."""
    own, other = map(np.broadcast_to, penalty, costs.shape)
    i, j = np.nonzero(np.isfinite(costs))
    if not len(i):
        return None if moved else own @ p + other @ q
    ends = np.r_[i, len(p) + j], np.tile(np.arange(len(i)), 2)
    rows = sparse.coo_array((np.ones(2 * len(i)), ends), (len(p) + len(q), len(i)))
    fixed = {} if moved is None else {"A_eq": np.ones((1, len(i))), "b_eq": [moved]}
    found = linprog(costs[i, j] - own[i] - other[j], rows, np.r_[p, q], **fixed)
    return found.fun + own @ p + other @ q if found.success else None


def drawn(seed):
    """Sets, their masses, the options, and the same for the judge."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 40, 2)
    draw = [rng.random, lambda shape: rng.integers(4, size=shape) * 1.0][seed % 2]
    a, b = (draw((size, 1 + seed % 3)) for size in sizes)
    kinds = [np.ones, rng.random, lambda size: np.r_[2, rng.integers(3, size=size - 1)]]
    p, q = (kinds[rng.integers(3)](size) for size in sizes)
    options = {"mass_a": p, "mass_b": q, "normalize": bool(rng.integers(2))}
    p, q = (x / x.sum() for x in (p, q)) if options["normalize"] else (p, q)
    if rng.integers(2):
        options["outliers"] = rng.choice([0, 0.1, 0.5, 0.99, 1])
        return a, b, options, (p, q, (1 - options["outliers"]) * min(p.sum(), q.sum()))
    options["penalty"] = [
        rng.choice([0, 0.05, 1, 1e4]) * (rng.random(n) if seed % 5 else 1) for n in sizes
    ]
    return a, b, options, (p, q, None, options["penalty"])


def test_points_agree_with_a_linear_program(any_way):
    for seed in range(150):
        (a, b, options, problem), power = drawn(seed), 1 + seed // 3 % 2
        t = least_sum_transport(a, b, power=power, **options)
        t.verify(a, b, options["mass_a"], options["mass_b"])
        expected = by_linprog(cdist(a, b) ** power, *problem)
        assert t.total == pytest.approx(expected, 1e-7, 1e-9), seed


def test_matrices_agree_with_a_linear_program(any_way):
    refused = 0
    for seed in range(150):
        a, b, options, problem = drawn(seed)
        costs = cdist(a, b, "cityblock") - [0, 1][seed % 4 == 0]
        costs[np.random.default_rng(seed).random(costs.shape) < [0, 0.3, 0.8][seed // 2 % 3]] = (
            np.inf
        )
        i, j = np.nonzero(np.isfinite(costs))
        given = sparse.csr_array((costs[i, j], (i, j)), costs.shape) if seed % 7 < 3 else costs
        if (expected := by_linprog(costs, *problem)) is None:
            with pytest.raises(ValueError, match=r"mass|assignment"):
                matrix_transport(given, **options)
            refused += 1
            continue
        t = matrix_transport(given, **options)
        t.verify(given, options["mass_a"], options["mass_b"])
        assert t.total == pytest.approx(expected, 1e-7, 1e-9), seed
    assert 0 < refused < 50


def test_matchings_agree_with_a_linear_program(any_way):
    for seed in range(80):
        (a, b, *_), rng = drawn(seed), np.random.default_rng(seed)
        left, costs = int(rng.integers(1, 9)), cdist(a, b) ** 2
        pairs, ones = max(min(costs.shape) - left, 0), [np.ones(n) for n in costs.shape]
        m = gpumatch.least_sum_matching(a, b, outliers=left)
        m.verify(a, b)
        assert m.total == pytest.approx(by_linprog(costs, *ones, pairs), 1e-7, 1e-9), seed
        costs[rng.random(costs.shape) < 0.3] = np.inf
        if (expected := by_linprog(costs - 1, *ones, pairs)) is not None:
            r = gpumatch.least_sum_assignment(1 - costs, outliers=left, maximize=True)
            r.verify(1 - costs)
            assert (len(r.row_index), -r.total) == (pairs, pytest.approx(expected, 1e-7, 1e-9)), (
                seed
            )


@pytest.mark.parametrize("dimension", [2, 20])
def test_larger_sets_agree_with_pot(dimension):
    ot, rng = pytest.importorskip("ot"), np.random.default_rng(0)
    a, b = rng.normal(size=(700, dimension)), rng.normal(0.5, 1, (600, dimension))
    p, q = rng.random(700), rng.random(600)
    t = least_sum_transport(a, b, mass_a=p, mass_b=q, outliers=0.3, normalize=False)
    t.verify(a, b)
    plan = ot.partial.partial_wasserstein(
        p, q, costs := ot.dist(a, b), 0.7 * q.sum(), numItermax=10**7
    )
    assert t.total == pytest.approx((plan * costs).sum(), 1e-8)


@pytest.mark.parametrize("size", [50, 1000])
@pytest.mark.parametrize("far", [1e4, 1e20, 1e200])
def test_strays_that_are_left_do_not_blur_the_rest(size, far):
    a, b = np.random.default_rng(size).random((2, size, 2))
    rest = gpumatch.least_sum_matching(a[size // 10 :], b[size // 10 :]).total
    a[: size // 10] += far
    b[: size // 10] -= far
    for found, expected in [
        (least_sum_transport(a, b, outliers=0.1), rest / size),
        (least_sum_transport(a, b, penalty=50, normalize=False), rest + 10 * size),
        (gpumatch.least_sum_matching(a, b, outliers=0.1), rest),
    ]:
        found.verify(a, b)
        assert found.total == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_the_unit_changes_nothing(unit):
    a, b = np.random.default_rng(0).random((2, 60, 2))
    for plain, scaled in [
        ({"outliers": 0.2},) * 2,
        ({"penalty": 0.01}, {"penalty": 0.01 * unit**2}),
    ]:
        t = least_sum_transport(a * unit, b * unit, **scaled)
        t.verify(a * unit, b * unit)
        assert t.total / unit**2 == pytest.approx(least_sum_transport(a, b, **plain).total, 1e-8)


@pytest.mark.parametrize("size", [30, 600])
@pytest.mark.parametrize("penalty", [1e3, 1e12, 1e300])
def test_a_very_high_penalty_gives_the_whole_transport(size, penalty):
    rng = np.random.default_rng(0)
    (a, b), p = rng.random((2, size, 2)), rng.random(size)
    t = least_sum_transport(a, b, mass_a=p, penalty=penalty)
    t.verify(a, b)
    assert t.total == pytest.approx(least_sum_transport(a, b, mass_a=p).total, 1e-8)


def test_shares_of_0_and_1():
    a, b = [0, 1, 5], [1, 9]
    assert least_sum_transport(a, b, outliers=0.0).total == least_sum_transport(a, b).total
    for share, order in itertools.product((1.0, "100%"), (1, 2, math.inf)):
        assert least_sum_transport(a, b, outliers=share).plan.nnz == 0
        assert gpumatch.wasserstein_distance(a, b, outliers=share, order=order) == 0


@pytest.mark.parametrize("order", [1, 2, math.inf])
def test_distances_in_batches_and_matrices(order):
    sets = list(np.random.default_rng(0).random((3, 12, 2)))
    if order < math.inf:
        total = least_sum_transport(sets[0], sets[2], outliers=0.3, power=order).total
        expected = total ** (1 / order)
    else:
        expected = gpumatch.bottleneck_transport(sets[0], sets[2], outliers=0.3).distance
    options = {"order": order, "outliers": "30%"}
    assert gpumatch.wasserstein_distance(sets[0], sets[2], **options) == pytest.approx(expected)
    batch = gpumatch.wasserstein_distance(sets, sets[2], **options)
    assert batch[0] == pytest.approx(expected)
    assert gpumatch.pairwise_distances(sets, kind="transport", **options)[2] == pytest.approx(batch)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outliers": 0.1, "penalty": 1}, "outliers and penalty do not go together"),
        ({"outliers": 1.5}, "outliers is a share of the mass from 0 to 1"),
        ({"outliers": "-5%"}, "outliers is a share of the mass from 0 to 1"),
        ({"normalize": "no"}, "normalize must be True or False"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        least_sum_transport([0], [1], **options)
    with pytest.raises((TypeError, ValueError), match=words):
        matrix_transport([[1]], **options)


A, B = np.c_[[0.0, 1, 20]], np.c_[[0.25, 2, 3, 50]]


def both_kinds(**options):
    costs = cdist(A, B) ** 2
    return [
        (least_sum_transport(A, B, **options), (A, B)),
        (matrix_transport(costs, **options), (costs,)),
    ]


def test_the_summary_and_the_table_say_what_stayed():
    for t, inputs in both_kinds(normalize=False, outliers=0.5):
        assert "a mass of 1.5 at a, and of 2.5 at b" in repr(t)
        rows = np.column_stack(list(t.table(*inputs, unmatched=True).values()))
        stays = rows[np.isnan(rows[:, 2])][:, [0, 1, 3]].tolist()
        assert stays == [[1, -1, 0.5], [2, -1, 1], [-1, 1, 0.5], [-1, 2, 1], [-1, 3, 1]]


@pytest.mark.parametrize("options", [{"outliers": 0.25}, {"normalize": False}])
def test_a_plan_that_moves_too_little_is_caught(options):
    less = both_kinds(**options | {"outliers": 0.26})
    for (t, inputs), (cheaper, _) in zip(both_kinds(**options), less, strict=True):
        cheaper.verify(*inputs)
        with pytest.raises(VerificationError, match="the plan moves a mass of"):
            dataclasses.replace(cheaper, outliers=t.outliers).verify(*inputs)


def test_a_plan_that_moves_the_wrong_part_is_caught():
    plan = sparse.csr_array(([1.0, 0.5], ([0, 2], [0, 2])), (3, 4))
    for t, inputs in both_kinds(normalize=False, outliers=0.5):
        claims = {"plan": plan, "total": 144.5625}
        with pytest.raises(VerificationError, match=r"eps|times lower_bound"):
            dataclasses.replace(t, **claims).verify(*inputs)
        with pytest.raises(VerificationError, match="duals"):
            dataclasses.replace(t, **claims, lower_bound=144.5625).verify(*inputs)
        with pytest.raises(VerificationError, match="more than some mass of a"):
            dataclasses.replace(t, plan=sparse.csr_array(([1.5], ([0], [0])), (3, 4))).verify(
                *inputs
            )


def test_duals_that_ignore_a_penalty_are_caught():
    for (t, inputs), (whole, _) in zip(both_kinds(penalty=2), both_kinds(), strict=True):
        with pytest.raises(VerificationError, match="a dual is above its point's penalty"):
            dataclasses.replace(whole, penalty_a=2.0, penalty_b=2.0).verify(*inputs)
        with pytest.raises(VerificationError, match="the sum is"):
            dataclasses.replace(t, penalty_b=3.0).verify(*inputs)
        with pytest.raises(VerificationError, match="both outliers and penalties"):
            dataclasses.replace(t, outliers=0.5).verify(*inputs)


def test_a_matching_with_too_few_pairs_or_the_wrong_labels_left_is_caught():
    costs = cdist(A, B)
    with pytest.raises(VerificationError, match="cover"):
        dataclasses.replace(gpumatch.least_sum_matching(A, B, outliers=2), outliers=1).verify(A, B)
    with pytest.raises(VerificationError, match="there are 1 pairs, not 2"):
        dataclasses.replace(gpumatch.least_sum_assignment(costs, outliers=2), outliers=1).verify(
            costs
        )
    m = gpumatch.least_sum_matching([0, 5], [1, 9], labels=([0, 1], [0, 1]), outliers=1)
    duals = {"dual_a": np.array([1.0, 16.0]), "dual_b": np.zeros(2), "lower_bound": 16.0}
    forged = dataclasses.replace(
        m, a_index=np.array([1]), b_index=np.array([1]), total=16.0, **duals
    )
    with pytest.raises(VerificationError, match="the duals give less"):
        forged.verify([0, 5], [1, 9])


@pytest.mark.parametrize(
    ("flags", "total"),
    [
        ("transport A B --least-sum --mass-a m --mass-b m --no-normalize", 2 * 1 + 1 * 9),
        ("transport A B --least-sum --outliers 50%", 0.5),
        ("transport A B --mass-a m --mass-b m --penalty p --penalty-b 0 --no-normalize", 2 + 3),
        ("match A B --least-sum --outliers 1", 1),
        ("assign C --least-sum --outliers 1", 1),
        ("assign C --least-sum --no-normalize --outliers 0.25", 3),
        ("assign C --no-normalize --penalty 1", 3),
    ],
)
def test_the_command(flags, total, tmp_path, capsys):
    files = {
        "A": "x,y,m,p\n0,0,2,7\n5,0,1,3\n",
        "B": "x,y,m,p\n1,0,2,1\n8,0,5,1\n",
        "C": "1,6\n7,4\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    words = [str(tmp_path / f"{x}.csv") if x in files else x for x in flags.split()]
    inputs, out = [x for x in words if x.endswith(".csv")], str(tmp_path / "r.npz")
    assert main([*words, "--out", out]) == main(["verify", *inputs, out]) == 0
    result = gpumatch.load_result(out)
    assert result.total == pytest.approx(total)
    assert ("stays" in capsys.readouterr().out) == hasattr(result, "plan")
    assert np.load(out)["format_version"] == 6
