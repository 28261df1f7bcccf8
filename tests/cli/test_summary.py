"""What the command says beside the distance, so that its answer does not mislead."""

import json
from pathlib import Path

import numpy as np
import pytest

from gpumatch._cli.main import main

FILES = {
    "a.csv": "x,y\n0,0\n4,0\n",
    "b.csv": "x,y\n4,3\n0,1\n",
    "three.csv": "x,y,kg\n0,0,1\n4,0,1\n4,3,2\n",
    "towns.csv": "lon,lat\n0,0\n10,0\n",
    "depots.csv": "lon,lat\n1,0\n13,0\n",
    "bars.txt": "0 7\n1 inf\n",
    "other.txt": "0 8\n5 inf\n2 4\n",
    "tall.csv": "1,4\n4,6\n9,2\n",
    "utm.csv": "x,y\n500000.1,5400000.25\n500010,5400010\n",
}


@pytest.fixture
def say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def say(line):
        assert main(line.split()) == 0
        out = capsys.readouterr().out
        if "--json" in line:
            return json.loads(out, parse_constant=pytest.fail)
        return " ".join(out.split())

    return say


def test_the_mean_length_and_the_points_of_the_longest_pair(say):
    assert "longest length 3 longest pair (1, 0) longest from (4, 0) longest to (4, 3)" in say(
        "match a.csv b.csv --out r.npz"
    )
    checked = say("verify a.csv b.csv r.npz --json")
    assert [checked[x] for x in ("mean_length", "longest_from")] == [2, [4, 0]]
    assert "(500000.1, 5400000.25)" in say("match utm.csv utm.csv")
    assert "mean_length" not in say("match a.csv b.csv --radius 0.5 --json")


def test_a_plans_mean_is_weighted_by_mass(say):
    found = say("transport three.csv a.csv --mass-a kg --least-sum --power 1 --json")
    assert found["mean_length"] == pytest.approx(found["total"]) == pytest.approx(2)


def test_bars_may_be_infinite_or_go_to_the_diagonal(say):
    found = say("diagram bars.txt other.txt --json")
    assert (found["longest_from"], found["longest_to"]) == ([1, "inf"], [5, "inf"])
    assert found["mean_length"] == pytest.approx((1 + 4 + 1) / 3)
    Path("none.txt").write_text("1 1\n")
    assert "longest to the diagonal" in say("diagram bars.txt none.txt")


def test_many_coordinates_are_cut_short_in_text_alone(say):
    np.save("wide.npy", np.arange(40.0).reshape(1, 40))
    assert "(0, 1, 2, 3, 4, 5, ...)" in say("match wide.npy wide.npy")
    assert say("match wide.npy wide.npy --json")["longest_to"] == list(range(40))


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("match a.npy b.npy", "mean_length"),
        ("match a.npy b.npy --radius 0.5", "mean_length"),
        ("transport a.npy b.npy", "mean_length"),
        ("diagram a.npy b.npy", "mean_length"),
        ("assign costs.npy", "mean_cost"),
    ],
)
def test_pairs_are_short_unless_refine_is_none(say, line, name):
    rng = np.random.default_rng(0)
    a = np.cumsum(rng.random((300, 2)) + np.array([0, 0.5]), axis=1)
    b = np.r_[[[0, 2]], rng.normal(a[1:], 0.001)]
    np.save("a.npy", a), np.save("b.npy", b), np.save("costs.npy", abs(a[:, None] - b).sum(2))
    tidy, plain = (say(f"{line} {flag} --out p.csv --json") for flag in ("", "--refine none"))
    assert tidy[name] < 0.01 < plain[name]
    assert (tidy.get("distance"), tidy["notes"]) == (plain.get("distance"), [])


def test_the_globe_names_its_units(say):
    text = say("match towns.csv depots.csv --metric great-circle --out p.csv")
    assert "mean length 2 " in text and "mean kilometres 222.39" in text
    assert "p.ply are in degrees" in say("match towns.csv depots.csv --out p.ply")


@pytest.mark.parametrize("flags", ["", "--least-sum"])
def test_rows_that_were_left_out(say, flags):
    found = say(f"assign tall.csv {flags} --json")
    assert (found["rows_left_out"], found["mean_cost"]) == (1, 1.5)
    assert found["notes"][0].startswith("1 of the 3 rows were left out")
    assert "--capacity" in found["notes"][0]
    shared = say(f"assign tall.csv {flags} --capacity 2 --json")
    assert "rows_left_out" not in shared and not shared["notes"]
    assert "1 of the 3 points of A" in say(f"match three.csv b.csv --columns x,y {flags}")


def test_a_ply_file_that_float32_would_spoil(say):
    text = say("match utm.csv utm.csv --out p.ply")
    assert "float32, which changes a coordinate by up to 0.25;" in text
    assert "float32" not in say("match a.csv b.csv --out p.ply")
