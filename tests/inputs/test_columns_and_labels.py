"""Labels of any type and in several columns, and options that name a column."""

import datetime
import decimal
import enum
import uuid

import numpy as np
import pandas as pd
import pytest
from own_warnings import no_warnings, only_ours

import gpumatch
from gpumatch._cli.main import main

pytestmark = no_warnings
Colour = enum.Enum("Colour", "RED BLUE")
TWO_LABELS = {
    "cut": pd.cut([25, 61], [20, 40, 80]),
    "periods": pd.period_range("2020", periods=2, freq="M"),
    "zoned times": list(pd.date_range("2020", periods=2, tz="Asia/Tokyo")),
    "dates": [datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)],
    "times of day": [datetime.time(1), datetime.time(2)],
    "durations": [datetime.timedelta(1), datetime.timedelta(2)],
    "tuples": [("f", 1), ("f", 2)],
    "tuples that print alike": [("a, b", "c"), ("a", "b, c")],
    "an index of two levels": pd.MultiIndex.from_tuples([("f", 1), ("m", 1)]),
    "a number and its word": [1, "1"],
    "decimals": [decimal.Decimal("0.1"), decimal.Decimal("0.2")],
    "long integers": [2**70, 2**70 + 1],
    "unsigned": np.array([2**63, 2**63 + 1], np.uint64),
    "a long integer and a fraction": [2**60 + 1, 0.5],
    "complex": np.array([1j, 2j]),
    "uuids": [uuid.UUID(int=1), uuid.UUID(int=2)],
    "enums": list(Colour),
    "sets": [frozenset("ab"), frozenset("bc")],
    "two columns": np.array([[0, 1], [0, 2]]),
    "a frame": pd.DataFrame({"sex": "f", "site": [1, 2]}),
}


@pytest.mark.parametrize("kind", TWO_LABELS)
def test_whatever_pandas_groups_by_is_a_label(kind, tmp_path):
    labels = TWO_LABELS[kind]
    m = gpumatch.bottleneck_matching([0, 9], [0, 9], labels=(labels, labels[::-1]))
    m.save(tmp_path / "m.npz")
    loaded = gpumatch.load_result(tmp_path / "m.npz")
    loaded.verify([0, 9], [0, 9])
    assert loaded.distance == 9
    assert gpumatch.bottleneck_distance([0, 9], [0, 9], labels=(labels, labels)) == 0


def test_equal_values_of_unlike_types_are_one_label():
    days = np.array(["2020-01-01", "2020-01-02"], "M8[ns]")
    for own, other in [
        ([1, "x"], ["x", 1.0]),
        (days, [pd.Timestamp("2020-01-02"), datetime.date(2020, 1, 1)]),
    ]:
        assert gpumatch.bottleneck_matching([0, 9], [0, 9], labels=(own, other)).distance == 9


def people():
    columns = {"sex": list("ffmm"), "site": [1, 2, 1, 2], "band": pd.cut([1, 1, 5, 5], [0, 2, 9])}
    a = pd.DataFrame({"PC1": [0.0, 1, 2, 3], "PC2": 0.0} | columns)
    return a, a.assign(PC1=[3.0, 2, 1, 0])


@pytest.mark.parametrize("names", [["sex", "site"], ("band", "site", "sex")])
def test_a_list_of_names_means_several_columns(names, tmp_path):
    a, b = (x[["PC1", "PC2", *names]] for x in people())
    m = gpumatch.bottleneck_matching(a, b, labels=names)
    m.save(tmp_path / "m.npz")
    loaded = gpumatch.load_result(tmp_path / "m.npz")
    loaded.verify(a, b)
    assert (loaded.distance, loaded.label_column) == (3, tuple(names))
    assert np.load(tmp_path / "m.npz")["format_version"] == 6
    with pytest.raises(gpumatch.VerificationError, match="other labels"):
        loaded.verify(a, b.assign(site=[2, 1, 2, 1]))


def run(capsys, *words):
    with only_ours():
        assert main(list(map(str, words))) == 0
    return capsys.readouterr()


def test_the_command_takes_several_columns_and_counts_lone_labels(tmp_path, capsys):
    (a, b), paths = people(), [tmp_path / name for name in ("a.csv", "b.csv", "m.npz")]
    a.drop(columns="band").to_csv(paths[0], index=False)
    b.drop(columns="band").assign(site=[1, 2, 1, 3]).to_csv(paths[1], index=False)
    said = run(capsys, "match", *paths[:2], "--labels", "sex,site", "--out", paths[2])
    assert "1 of a and 1 of b have a label that the other side lacks" in said.out
    assert "verified" in run(capsys, "verify", *paths).out


@pytest.mark.parametrize(("cell", "doubted"), [("NA", True), ("NaN", True), ('"NA"', False)])
def test_a_label_spelt_as_missing_stays_a_label(cell, doubted, tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(f"x,y,country\n0,0,1\n1,0,{cell}\n")
    said = run(capsys, "match", path, path, "--labels", "country", "--json")
    assert '"pairs": 2' in said.out
    assert ("taken as a label" in said.err) == doubted


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("red", "Red"),
        ("T cell", "T-cell"),
        ("site_1", " site 1"),
        ("1", "1.0"),
        (0.1, float(np.float32(0.1))),
        (0.3, 0.1 + 0.2),
        (0.333, 1 / 3),
    ],
)
def test_a_label_in_another_spelling_is_refused(own, other):
    shared = "blue" if isinstance(own, str) else 7
    with pytest.raises(ValueError, match=r"only a has the label .* but the other side has"):
        gpumatch.match_within([0, 1], [0, 1], 0.1, labels=([own, shared], [other, shared]))


@pytest.mark.parametrize("other", ["cafe\u0301", " caf\u00e9\t"])
def test_unicode_form_and_outer_spaces_make_no_other_label(other):
    labels = ["caf\u00e9", "bar"], ["bar", other]
    assert gpumatch.bottleneck_distance([0, 9], [1, 7], labels=labels) == 8


@pytest.mark.parametrize(
    ("own", "other"), [("A+", "A-"), ("-1", "1"), ("1.5", "15"), (0.1, 0.12), (10**9, 10**9 + 1)]
)
def test_labels_that_differ_are_two(own, other):
    shared = "blue" if isinstance(own, str) else 7
    m = gpumatch.match_within([0, 1], [0, 1], 0.1, labels=([own, shared], [other, shared]))
    assert m.a_index.tolist() == [1]


def cells():
    a = pd.DataFrame({"PC1": [0.0, 1, 5], "PC2": 0.0, "growth": [2, 6, 4]})
    return a, a.assign(PC1=[0.0, 2, 4], growth=[1, 3, 1])


@pytest.mark.parametrize(
    ("solver", "named", "given"),
    [
        (gpumatch.bottleneck_transport, {"mass_a": "growth"}, {"mass_a": [2, 6, 4]}),
        (gpumatch.least_sum_transport, {"mass_b": "growth"}, {"mass_b": [1, 3, 1]}),
        (gpumatch.bottleneck_matching, {"capacity": "growth"}, {"capacity": [1, 3, 1]}),
        (gpumatch.least_sum_matching, {"penalty": "growth"}, {"penalty": ([2, 6, 4], [1, 3, 1])}),
        (gpumatch.least_sum_matching, {"penalty": ("growth", 0)}, {"penalty": ([2, 6, 4], 0)}),
    ],
)
def test_an_amount_can_name_a_column_which_is_then_no_coordinate(solver, named, given, tmp_path):
    a, b = cells()
    arrays = [x.to_numpy()[:, :2] for x in (a, b)]
    solver(a, b, **named).save(tmp_path / "r.npz")
    found = gpumatch.load_result(tmp_path / "r.npz")
    found.verify(a, b)
    found.verify(*arrays)
    np.testing.assert_equal(found.table(a, b), solver(*arrays, **given).table(*arrays))
    assert np.load(tmp_path / "r.npz")["format_version"] == 6


def test_distances_take_the_name_of_a_column():
    a, b = cells()
    expected = gpumatch.wasserstein_distance(a.PC1, b.PC1, mass_a=a.growth, mass_b=b.growth)
    names = {"mass_a": "growth", "mass_b": "growth"}
    assert gpumatch.wasserstein_distance(a, b, **names) == pytest.approx(expected)
    assert gpumatch.wasserstein_distance([a, b], b, **names) == pytest.approx([expected, 0])
    matrix = gpumatch.pairwise_distances([a, b], masses="growth", kind="transport", order=1)
    assert matrix[0, 1] == pytest.approx(expected)
    gpumatch.least_sum_transport(a, b, **names).verify(a, b, **names)
    with pytest.raises(ValueError, match="mass_a='size' names a column, but a is no table with"):
        gpumatch.wasserstein_distance(a, b, mass_a="size", mass_b="growth")


def test_a_column_that_is_given_as_an_amount_is_no_coordinate():
    a, b = cells()
    for solve in (
        lambda x, y: gpumatch.wasserstein_distance(a, b, mass_a=x),
        lambda x, y: gpumatch.bottleneck_matching(a, b, capacity=y).distance,
        lambda x, y: gpumatch.least_sum_matching(a, b, penalty=(x, 0)).total,
        lambda x, y: gpumatch.pairwise_distances([a, b], masses=[x, y], kind="transport")[0, 1],
    ):
        assert solve(a.growth, b.growth) == solve("growth", "growth")
    a, b = (x.set_axis(["size", "speed", "growth"], axis=1) for x in (a, b))
    with pytest.raises(ValueError, match="'growth' of b, which may or may not be a coordinate"):
        gpumatch.least_sum_transport(a, b, mass_b=b.growth.to_numpy() / 5)


def test_a_label_may_be_bytes_or_a_huge_number_but_no_dict():
    for labels in ([b"p", b"q"], [1e30, 2.5]):
        assert gpumatch.bottleneck_distance([0, 5], [5, 0], labels=(labels, labels)) == 5
    with pytest.raises((TypeError, ValueError), match="cannot be grouped by"):
        gpumatch.bottleneck_distance([0], [0], labels=([{}], [{}]))
