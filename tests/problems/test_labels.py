"""Labels, judged on the matrix in which unlike pairs are forbidden."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from judges import (
    ALL_METHODS,
    FORBIDDEN,
    labelled,
    least_sum,
    least_threshold,
    matching_size,
)
from scipy.optimize import linear_sum_assignment

import gpumatch
from gpumatch import VerificationError, Witness


@pytest.mark.parametrize("method", [*ALL_METHODS, "compact-network"])
def test_the_longest_pair(method, any_size):
    for seed in range(80):
        a, b, options, lengths = labelled(seed)
        due, eps = matching_size(lengths < FORBIDDEN), (0, 0, 0.2, 50)[seed % 7 % 4]
        outliers = min(seed % 5 * (seed % 3 == 1), due)
        refine = (None, None, "local", "optimal")[seed % 11 % 4]
        more = {"outliers": outliers, "eps": eps, "method": method, "refine": refine}
        m = gpumatch.bottleneck_matching(a, b, **options, **more)
        m.verify(a, b)
        best = least_threshold(lengths, min(lengths.shape) - due + outliers)
        assert m.lower_bound <= best <= m.distance <= (1 + eps) * m.lower_bound, seed
        assert lengths[m.a_index, m.b_index].max(initial=0) == m.distance
        if refine == "optimal" and m.distance and not eps:
            total = (lengths[m.a_index, m.b_index] ** 2).sum()
            assert total == pytest.approx(least_sum(np.minimum(lengths, 1e99), 2, m.distance)[1])


@pytest.mark.parametrize("method", ALL_METHODS)
def test_capacities(method, any_size):
    for seed in range(50):
        a, b, options, lengths = labelled(seed, 30)
        capacity = np.random.default_rng(seed).integers(0, 6, len(b))
        copies = np.repeat(lengths, capacity, axis=1)
        lacking = len(a) - matching_size(copies < FORBIDDEN)
        options |= {"capacity": capacity, "method": method}
        m = gpumatch.bottleneck_matching(
            a, b, outliers=lacking, refine=(None, "local", "optimal")[seed % 3], **options
        )
        m.verify(a, b)
        assert m.distance == least_threshold(copies, min(copies.shape) - len(a) + lacking), seed
        if lacking and capacity.sum() >= len(a):
            with pytest.raises(ValueError, match=r"the label .* lacks \d+ places"):
                gpumatch.bottleneck_matching(a, b, **options)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_the_most_pairs(method):
    for seed in range(60):
        a, b, options, lengths = labelled(seed)
        radius = (np.median(lengths[lengths < FORBIDDEN]), np.inf, 0.0)[seed % 5 % 3]
        r = gpumatch.match_within(
            a, b, radius, method=method, refine=(None, "local", "optimal")[seed % 7 % 3], **options
        )
        r.verify(a, b)
        assert (len(r.a_index), r.radius) == (matching_size(lengths <= min(radius, 1e99)), radius)


def test_least_sums():
    for seed in range(120):
        (a, b, options, lengths), power = labelled(seed), 1 + seed % 2
        lengths, usual = np.minimum(lengths, 1e99), np.median(lengths[lengths < FORBIDDEN])
        if seed % 3 == 0:
            radius = usual if seed % 4 else np.inf
            options["radius"], best = radius, least_sum(lengths, power, min(radius, 1e98))[1]
        elif seed % 3 == 1:
            options |= {"radius": usual, "capacity": 2}
            best = least_sum(np.repeat(lengths, 2, axis=1), power, usual)[1]
        else:
            options["penalty"] = pa, pb = np.linspace(0, usual**power, len(a)), usual**power
            gains = np.minimum(lengths**power - pa[:, None] - pb, 0)
            best = gains[linear_sum_assignment(gains)].sum() + pa.sum() + pb * len(b)
        s = gpumatch.least_sum_matching(a, b, power=power, **options)
        s.verify(a, b)
        assert s.total == pytest.approx(best, 1e-8), seed


@pytest.mark.parametrize("count", [3, 100])
def test_large_sets_agree_with_each_label_alone(count):
    rng = np.random.default_rng(count)
    (a, b), (la, lb) = rng.random((2, 25_000, 2)), rng.integers(count, size=(2, 25_000))
    m = gpumatch.bottleneck_matching(a, b, labels=(la, lb))
    m.verify(a, b)
    alone = (gpumatch.bottleneck_distance(a[la == k], b[lb == k]) for k in range(count))
    assert m.distance == max(alone)


def test_a_column_of_labels_is_no_coordinate():
    a = pd.DataFrame({"x": [0.0, 1, 5], "frame": [1, 2, 2], "y": 0.0})
    b = pd.DataFrame({"frame": [2, 2, 1], "y": 0.0, "x": [0.0, 5, 1.5]})
    m = gpumatch.bottleneck_matching(a, b, labels="frame")
    assert (m.distance, m.b_index.tolist()) == (1.5, [2, 0, 1])
    m.verify(a, b)
    m.verify(a[["x", "y"]].to_numpy(), b[["x", "y"]].to_numpy())
    with pytest.raises(VerificationError, match="other labels"):
        m.verify(a, b.assign(frame=[1, 2, 2]))
    words = [x.assign(frame=pd.Categorical(x.frame.map({1: "red", 2: "blue"}))) for x in (a, b)]
    assert gpumatch.least_sum_matching(*words, labels="frame").total == 3.25


def test_times_and_the_globe():
    times = np.array([0, 400], "M8[ms]"), np.array([100, 300], "M8[ms]")
    for sets, options, distance in [
        (times, {}, 0.3),
        (([[0, 0], [40, 0]], [[10, 0], [30, 0]]), {"metric": "great-circle"}, 30),
    ]:
        m = gpumatch.bottleneck_matching(*sets, labels=([1, 2], [2.0, 1.0]), **options)
        m.verify(*sets)
        assert m.distance == pytest.approx(distance, 1e-14)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (([1, np.nan], [1, 2]), "labels of a lack one in row 1"),
        ((["x", "y"], [np.nan, "x"]), "labels of b lack one in row 0"),
        ((pd.Series(["x", None], dtype="string"), ["x", "y"]), "lack one in row 1"),
        ((["x", ""], ["x", "y"]), "lack one in row 1"),
        (([1, 2, 3], [1, 2]), "one for each of its 2 points"),
        (([1, 2], [3, 4]), "no label in common.* a has 1, 2, and b has 3, 4"),
        (([1, 2], ["1", "2"]), "like 1 but those of b are like '1'"),
        (([1, ("x", None)], [1, 2]), "lack one in row 1"),
        ([1, 2, 3], "must be a pair"),
        ("frame", "a is no table with that column"),
    ],
)
def test_bad_labels(labels, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gpumatch.bottleneck_matching([0, 1], [2, 3], labels=labels)


def test_forgeries():
    a, b, labels = [0, 10, 20], [1, 11, 21, 40], ([1, 2, 3], [2, 1, 3, 3])
    m, r, s = (
        gpumatch.bottleneck_matching(a, b, labels=labels),
        gpumatch.match_within(a, b, 10, labels=labels),
        gpumatch.least_sum_matching(a, b, labels=labels),
    )
    assert (m.distance, len(r.a_index), s.total) == (11, 2, 203)
    plain, far, alike = (
        np.arange(3),
        np.array([1, 0, 3]),
        {"labels_a": [1] * 3, "labels_b": [1] * 4},
    )
    raised = s.dual_b + np.array([399, 0, 0, 0]), s.dual_b + np.array([0, 0, 399, 0])
    worse = replace(s, b_index=far, total=602.0, lower_bound=602.0)
    for forged, message in [
        (replace(m, b_index=plain, distance=1.0, lower_bound=1.0), "unlike labels"),
        (replace(m, a_index=plain[1:], b_index=m.b_index[1:], distance=9.0), "2 pairs, not 3"),
        (
            replace(m, b_index=far, distance=20.0, lower_bound=20.0, witness=Witness("b", [3])),
            "nothing",
        ),
        (replace(m, **alike), "nothing"),
        (replace(m, labels_b=None), "one label for each"),
        (replace(m, labels_b=np.array(["2", "1", "3", "3"])), "different kinds"),
        (replace(r, **alike), "misses"),
        (replace(s, **alike), "costs less"),
        (worse, "duals give"),
        *((replace(worse, dual_b=duals), "costs less") for duals in raised),
    ]:
        with pytest.raises(VerificationError, match=message):
            forged.verify(a, b)


@pytest.mark.parametrize("options", [{}, {"radius": 0.3, "capacity": 2}, {"penalty": 0.05}])
def test_batches_of_tiny_labels_give_the_sum_of_the_labels_alone(options, monkeypatch):
    rng = np.random.default_rng(0)
    (a, b), names = rng.random((2, 600, 2)), rng.integers(200, size=(2, 600))
    names[:, :60] = 0  # This label is too large for a batch.
    monkeypatch.setattr("gpumatch._problems.labels._BATCH", 300)
    found = gpumatch.least_sum_matching(a, b, labels=tuple(names), **options)
    found.verify(a, b)
    parts = [(a[names[0] == k], b[names[1] == k]) for k in range(200)]
    alone = [gpumatch.least_sum_matching(*part, **options) for part in parts]
    assert len(found.a_index) == sum(len(each.a_index) for each in alone)
    assert found.total == pytest.approx(sum(each.total for each in alone), 1e-8)
