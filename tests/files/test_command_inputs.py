"""How the command brings together the files of one problem."""

import json

import numpy as np
import pandas as pd
import pytest
from own_warnings import no_warnings

from gpumatch import load_result
from gpumatch._cli.main import main

pytestmark = no_warnings


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_numpy_file_of_two_columns_may_be_costs(capsys):
    np.save("costs.npy", [[1.0, 4], [2, 9]])
    assert summary(capsys, "assign costs.npy")["value"] == 4


def test_labels_of_a_long_file_and_of_parquet(capsys):
    frame = pd.DataFrame({"x": np.arange(40_000) + 0.5, "y": 0.25, "side": [1, 2] * 20_000})
    frame.to_csv("a.csv", index=False)
    frame.assign(side=3 - frame.side).to_parquet("b.parquet")
    assert summary(capsys, "match a.csv b.parquet --labels side")["distance"] == 1


def test_a_file_of_amounts_keeps_to_the_rows_that_are_kept(write, capsys):
    write("x\n0.5\nnan\n9.5\n"), write("x\n0.5\n", "b.csv"), write("kg\n3\n100\n1\n", "kg.csv")
    line = "transport a.csv b.csv --skip-missing --least-sum --power 1 --mass-a kg.csv"
    assert summary(capsys, line)["total"] == 2.25


def test_verify_reads_other_files_afresh(write, capsys):
    write("p,q,r\n1.5,2.5,7\n"), write("1.5,2.5\n", "b.csv")
    summary(capsys, "match a.csv a.csv --columns p,q --out r.npz")
    assert main(["verify", "b.csv", "b.csv", "r.npz"]) == 0
    assert "read afresh" in capsys.readouterr().out
    assert load_result("r.npz").distance == 0
