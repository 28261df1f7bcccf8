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
    with pytest.raises(ValueError, match="has 2 in b_index, but there are only 2"):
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


@pytest.mark.parametrize(
    "solve",
    [gpumatch.bottleneck_assignment, gpumatch.least_sum_assignment, gpumatch.matrix_transport],
)
def test_a_matrix_lists_its_names_as_they_went_in(solve):
    pd = pytest.importorskip("pandas")
    wide = pd.DataFrame([[9, 1.5], [1, 9]], index=["007", "=Bob"], columns=[20, 10])
    long = wide.stack().rename_axis(["from", "to"]).reset_index(name="cost")
    for frame in wide, wide.rename_axis("worker").reset_index(), long:
        table = solve(frame).table(frame)
        assert (table["row_id"].tolist(), table["col_id"].tolist()) == (["007", "=Bob"], [10, 20])
        assert table["cost"].tolist() == [1.5, 1]
    for plain in wide.to_numpy(), pd.DataFrame(wide.to_numpy()):
        assert list(solve(plain).table(plain))[:3] == ["row_index", "col_index", "cost"]
        assert "row_id" not in solve(plain).table(plain)


def test_a_graph_and_points_list_their_names_too():
    pd = pytest.importorskip("pandas")
    graph = pd.DataFrame([[0, 1], [0, 1]], index=["p", "q"], columns=["r", "s"])
    table = gpumatch.maximum_matching(graph).table(graph, unmatched=True)
    assert sorted(map(str, table["col_id"])) == ["None", "r", "s"]
    a, b = pd.DataFrame({"x": [0, 5, 9, 30]})[1:], pd.DataFrame({"x": [9, 5]})
    table = gpumatch.bottleneck_matching(a, b).table(a, b, unmatched=True)
    assert table["a_id"].tolist() == [1, 2, 3] and "b_id" not in table
    b.index = [2**60 + 1, 7]
    table = gpumatch.bottleneck_matching(a, b).table(a, b, unmatched=True)
    assert table["b_id"].tolist() == [7, 2**60 + 1, None]
