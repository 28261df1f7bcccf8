import numpy as np
import pandas as pd
import pytest

import gpumatch

A, B = [0, 10, 20], [11, 50, 2]


def rows(result, *given, **options):
    return pd.DataFrame(result.table(*given, **options)).to_numpy()


def test_pairs_and_unmatched_points():
    for result in (
        gpumatch.bottleneck_matching(A, B, outliers=1),
        gpumatch.match_within(A, B, 5),
        gpumatch.least_sum_matching(A, B, penalty=9),
    ):
        assert list(result.table(A, B)) == ["a_index", "b_index", "length"]
        assert rows(result, A, B).tolist() == [[0, 2, 2], [1, 0, 1]]
        every = [[0, 2, 2], [1, 0, 1], [2, -1, np.nan], [-1, 1, np.nan]]
        np.testing.assert_equal(rows(result, A, B, unmatched=True), every)
    with pytest.raises(ValueError, match="b has 2 points, but the result pairs row 2"):
        result.table(A, B[:2])
    assert not len(rows(gpumatch.bottleneck_matching([], B), [], B))


def test_a_plan_has_masses():
    t = gpumatch.bottleneck_transport(A, B, mass_a=[1, 0, 0], mass_b=[1, 0, 3])
    expected = [[0, 0, 11, 0.25], [0, 2, 2, 0.75], [1, -1, np.nan, 0], [2, -1, np.nan, 0]]
    np.testing.assert_allclose(rows(t, A, B, unmatched=True), [*expected, [-1, 1, np.nan, 0]])


def test_lengths_are_in_the_callers_unit():
    times = np.array([0, 400], "M8[ms]"), np.array([100, 700], "M8[ms]")
    for sets, metric in ((times, "euclidean"), (([[179, 0]], [[-178, 4]]), "great-circle")):
        m = gpumatch.bottleneck_matching(*sets, metric=metric)
        assert m.table(*sets)["length"].max() == m.distance
