"""The names in a command's CSV file, and what its summary says that it measured."""

import csv
import json
from pathlib import Path

import pytest

from gpumatch._cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command, and gives its summary and the rows of its CSV file."""
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("drone,lon,lat\n007,1,50\nlost,,\n=cmd,2,51\n")
    Path("b.csv").write_text("index,lat,lon,tons\n5,52,2,1\n6,50,1,2\n7,60,4,3\n")
    Path("costs.csv").write_text(",cook,@clean,fly\nAnn,7654321,9e9,inf\n=Bob,3,1,inf\n")

    def run(command):
        assert main([*command.split(), "--json", "--out", "out.csv"]) == 0
        with open("out.csv", newline="") as file:
            return json.loads(capsys.readouterr().out), list(csv.DictReader(file))

    return run


@pytest.mark.parametrize("command", ["match", "transport --mass-b tons"])
def test_join_writes_both_rows_and_kilometres(run, command):
    _, rows = run(f"{command} a.csv b.csv --skip-missing --join")
    drones = {(row["a_index"], row["a_drone"], row["a_lat"]) for row in rows}
    assert drones == {("0", "007", "50"), ("2", "'=cmd", "51")}
    for row in rows:
        assert int(row["b_index_"]) == int(row["b_index"]) + 5
        assert float(row["kilometres"]) == pytest.approx(111.195 * float(row["length"]), 1e-5)


def test_join_needs_a_table_and_stars_have_no_kilometres(run):
    assert main(["match", "a.csv", "b.csv", "--join"]) == 2
    Path("stars.csv").write_text("ra,dec\n1,2\n3,4\n")
    summary, rows = run("match stars.csv stars.csv")
    assert "kilometres" not in {*summary, *rows[0]}


def test_a_wide_table_keeps_its_names_and_a_whole_total_its_digits(run, capsys):
    summary, rows = run("assign costs.csv --penalty inf")
    assert [(row["row_id"], row["col_id"]) for row in rows] == [
        ("Ann", "cook"),
        ("'=Bob", "'@clean"),
    ]
    assert (summary["worst_cost"], summary["columns_left_out"]) == (7654321, 1)
    assert main(["assign", "costs.csv", "--least-sum"]) == 0
    assert " 7654322\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "measure"),
    [
        ("match", "bottleneck distance"),
        ("match --radius 2", "most pairs"),
        ("match --least-sum", "least sum of squared lengths"),
        ("transport", "W-infinity"),
        ("transport --least-sum --power 1", "earth mover's distance"),
        ("transport --least-sum --power 1 --no-normalize", "least sum of mass times length"),
    ],
)
def test_the_summary_names_its_measure_and_the_longest_pair(run, command, measure):
    summary, rows = run(f"{command} a.csv b.csv --skip-missing")
    assert measure in summary["measure"]
    assert summary["longest_length"] == max(float(row["length"]) for row in rows)
    assert summary.get("b_left_out", 0) == 3 - len({row["b_index"] for row in rows})
